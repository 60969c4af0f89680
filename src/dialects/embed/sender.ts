import { findAppAgent } from "../../catalog/apps/app-agents.ts";
import type { Database } from "../../platform/database.ts";
import { asEndUser, type EndUser, endUserOf, parseEndUser } from "../../runs/end-users.ts";
import type { Visit } from "../../runs/links.ts";
import { getSession } from "../../runs/sessions.ts";

/**
 * Whom a visitor's runs act for. A link to a plainly named user's own session or agent was made to be given to them.
 * Every member can get a link to any session, so no link speaks for a user of another realm.
 */
export async function senderOf(db: Database, visit: Visit): Promise<EndUser> {
  const { userId } = visit.actor;
  if (userId !== null) return asEndUser({ userId });
  const owner = await ownerOfLinked(db, visit);
  return owner?.realm === "named" ? owner : { realm: "link", id: visit.link.id };
}

async function ownerOfLinked(db: Database, { agent, link }: Visit): Promise<EndUser | undefined> {
  if (link.sessionId !== null) return endUserOf(await getSession(db, agent.id, link.sessionId));
  const served = await findAppAgent(db, agent.id);
  return served?.user ? parseEndUser(served.user) : undefined;
}
