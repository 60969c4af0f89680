import type { Database } from "../../platform/database.ts";
import { agentsWithOpenRuns } from "../../runs/store.ts";

/** The agents of single end users that have no work. Their next message starts them again, so they can make room. */
export async function idlePerUserAgents(db: Database): Promise<string[]> {
  const perUser = await db.selectFrom("appAgents").select("agentId").where("workspace", "=", "per-user").execute();
  const busy = new Set(await agentsWithOpenRuns(db));
  return perUser.map(({ agentId }) => agentId).filter((id) => !busy.has(id));
}
