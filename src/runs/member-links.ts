import type { Caller } from "../accounts/access.ts";
import { admissionOf } from "../accounts/admissions.ts";
import type { Agent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import { newId } from "../platform/ids.ts";
import type { Vault } from "../platform/vault.ts";
import { linkToken } from "./links.ts";
import { getSession } from "./sessions.ts";

/**
 * The token of a signed-in member's own link to an agent, or to one of its sessions. It acts in their name, and ends
 * with their sign-in. It has a terminal, which the API would give them too.
 */
export async function memberLinkToken(
  { db, vault }: { db: Database; vault: Vault },
  member: Caller,
  agent: Agent,
  sessionId: string | null,
): Promise<string> {
  const id = await db.transaction().execute(async (tx) => {
    if (sessionId !== null) await getSession(tx, agent.id, sessionId);
    const admissionId = await admissionOf(tx, member);
    const known = await tx
      .selectFrom("links")
      .select("id")
      .where("admissionId", "=", admissionId)
      .where("agentId", "=", agent.id)
      .where("sessionId", "is", sessionId)
      .executeTakeFirst();
    if (known) return known.id;

    const link = { id: newId("lnk"), agentId: agent.id, sessionId, admissionId, createdAt: Date.now() };
    await tx
      .insertInto("links")
      .values({ ...link, main: 0, terminal: 1 })
      .execute();
    return link.id;
  });
  return linkToken(await vault.organizationKey(agent.organizationId), id, false);
}
