import type { Database } from "../platform/database.ts";
import { forbidden } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Caller } from "./access.ts";
import { findSignInById, organizationsOpenTo } from "./sign-ins.ts";

declare module "../platform/database.ts" {
  interface Tables {
    /** A sign-in's entry into one organization. What must end with a member's sign-in refers to this. */
    admissions: { id: string; signInId: string; organizationId: number; userId: number };
  }
}

/** The id of the caller's admission, which is made on first use. */
export async function admissionOf(tx: Database, { via: signInId, organizationId, userId }: Caller): Promise<string> {
  if (!(await findSignInById(tx, signInId)))
    throw forbidden("sign_in_needed", "This needs a sign-in to the console. With an API token, use the agent's url.");
  const { id } = await tx
    .insertInto("admissions")
    .values({ id: newId("adm"), signInId, organizationId, userId })
    .onConflict((known) => known.doUpdateSet({ userId }))
    .returning("id")
    .executeTakeFirstOrThrow();
  return id;
}

/** Undefined once the sign-in has expired, or falls short of what the organization now requires. */
export async function findAdmitted(db: Database, id: string): Promise<Caller | undefined> {
  const admission = await db.selectFrom("admissions").selectAll().where("id", "=", id).executeTakeFirst();
  const signIn = admission && (await findSignInById(db, admission.signInId));
  if (!admission || !signIn) return undefined;
  const { organizationId, userId, signInId } = admission;
  const standing = (await organizationsOpenTo(db, signIn)).find((open) => open.id === organizationId);
  return standing && { organizationId, userId, via: signInId, role: standing.role, scopes: null };
}

/** The member stays signed in, and is admitted anew at their next request. */
export async function endAdmissions(tx: Database, organizationId: number, userId: number): Promise<void> {
  await tx
    .deleteFrom("admissions")
    .where((admission) => admission.and({ organizationId, userId }))
    .execute();
}
