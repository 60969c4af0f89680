import type { Database } from "../platform/database.ts";
import { conflict, forbidden, notFound } from "../platform/errors.ts";
import { type Caller, isAtLeast, type Role } from "./access.ts";
import { endAdmissions } from "./admissions.ts";
import { audit } from "./audit.ts";
import { createOrganization, findOwner } from "./organizations.ts";
import { requireFallback } from "./sso/exclusions.ts";
import { organizationsOf, type Person } from "./users.ts";

const MAX_ORGANIZATIONS = 1000;

const membersOf = (db: Database, organizationId: number) =>
  db
    .selectFrom("memberships")
    .innerJoin("users", "users.id", "memberships.userId")
    .select(["userId", "name", "email", "role"])
    .where("organizationId", "=", organizationId);

export const listMembers = (db: Database, organizationId: number) =>
  membersOf(db, organizationId).orderBy("userId").execute();

export const findMember = (db: Database, organizationId: number, userId: number) =>
  membersOf(db, organizationId).where("userId", "=", userId).executeTakeFirst();

export const getMember = (db: Database, organizationId: number, userId: number) =>
  membersOf(db, organizationId)
    .where("userId", "=", userId)
    .executeTakeFirstOrThrow(() => notFound("member", userId));

/** Nobody gives, or takes away, a role above their own. */
export function requireRank(caller: Caller, role: Role): void {
  if (isAtLeast(caller.role, role)) return;
  throw forbidden("role_too_high", `Only an ${role} can give or take the ${role} role, and yours is ${caller.role}.`);
}

/** Call it last in the transaction, which it undoes. */
async function requireOwner(tx: Database, organizationId: number): Promise<void> {
  if (await findOwner(tx, organizationId)) return requireFallback(tx, organizationId);
  throw conflict("last_owner", "An organization needs an owner. Make someone else an owner first.");
}

export function changeRole(db: Database, caller: Caller, userId: number, role: Role) {
  const { organizationId } = caller;
  return db.transaction().execute(async (tx) => {
    const member = await getMember(tx, organizationId, userId);
    requireRank(caller, member.role);
    requireRank(caller, role);
    if (role === member.role) return member;
    await tx
      .updateTable("memberships")
      .set({ role })
      .where("organizationId", "=", organizationId)
      .where("userId", "=", userId)
      .execute();
    if (!isAtLeast(role, member.role)) await endAdmissions(tx, organizationId, userId);
    await audit(tx, caller, "member.role_changed", String(userId), {
      email: member.email,
      from: member.role,
      to: role,
    });
    await requireOwner(tx, organizationId);
    return { ...member, role };
  });
}

/** Their tokens, their own links to agents, and the invitations and resets that they made go with them. */
export async function removeMember(tx: Database, caller: Caller, userId: number): Promise<void> {
  const { organizationId } = caller;
  const { email, role } = await getMember(tx, organizationId, userId);
  requireRank(caller, role);
  await tx
    .deleteFrom("memberships")
    .where("organizationId", "=", organizationId)
    .where("userId", "=", userId)
    .execute();
  await audit(tx, caller, userId === caller.userId ? "member.left" : "member.removed", String(userId), { email, role });
  await requireOwner(tx, organizationId);
}

/** Every organization spends the server's model keys, so only the first one's owners may add another. */
export async function mayFoundOrganizations(db: Database, userId: number): Promise<boolean> {
  const first = await findOwner(db);
  return (await organizationsOf(db, userId)).some(({ id, role }) => id === first?.organizationId && role === "owner");
}

export function foundOrganization(db: Database, person: Person, name: string) {
  return db.transaction().execute(async (tx) => {
    if (!(await mayFoundOrganizations(tx, person.userId))) {
      throw forbidden("forbidden", "Only an owner of the server's first organization can create another.");
    }
    if ((await organizationsOf(tx, person.userId)).length >= MAX_ORGANIZATIONS) {
      throw conflict("too_many_organizations", `One person can belong to ${MAX_ORGANIZATIONS} organizations.`);
    }
    const id = await createOrganization(tx, name, person.userId);
    await audit(tx, { ...person, organizationId: id }, "organization.created", String(id), { name });
    return { id, name };
  });
}
