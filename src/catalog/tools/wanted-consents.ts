import type { Database } from "../../platform/database.ts";
import { listMembers, type ToolFunction } from "./store.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** When a call last failed for want of this end user's consent. */
    wantedConsents: { functionId: number; organizationId: number; user: string; wantedAt: number };
  }
}

export interface ConsentLink {
  url: string;
  idpName: string;
}

const KEPT_MS = 7 * 86_400_000;

/**
 * A link goes into no tool result and no event, since whoever completes it connects their own account to
 * its user. A failed call only leaves this note, and the way in that knows the sender makes the link for them.
 */
export async function noteWantedConsent(db: Database, { id, organizationId }: ToolFunction, user: string) {
  const wantedAt = Date.now();
  await db.transaction().execute(async (tx) => {
    await tx
      .deleteFrom("wantedConsents")
      .where("wantedAt", "<", wantedAt - KEPT_MS)
      .execute();
    // The function may have been deleted during its call.
    if (!(await tx.selectFrom("toolMembers").select("id").where("id", "=", id).executeTakeFirst())) return;
    await tx.replaceInto("wantedConsents").values({ functionId: id, organizationId, user, wantedAt }).execute();
  });
}

export async function functionsWantingConsent(db: Database, organizationId: number, user: string, since: number) {
  const wanted = await db
    .selectFrom("wantedConsents")
    .select("functionId")
    .where("organizationId", "=", organizationId)
    .where("user", "=", user)
    .where("wantedAt", ">=", since)
    .orderBy("wantedAt")
    .execute();
  const found = wanted.map(({ functionId: id }) => listMembers(db, organizationId, "function", { id }));
  return (await Promise.all(found)).flat();
}

/** For a way in that can only answer in words. Markdown, and empty if there is no link. */
export const askForConsent = (links: ConsentLink[]) =>
  links
    .map(({ url, idpName }) => `Connect ${idpName}, then write again. Only the sender should use this link: <${url}>`)
    .join("\n\n");
