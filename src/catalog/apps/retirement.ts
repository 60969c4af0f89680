import type { Agents } from "../../agents/agents.ts";
import type { Platform } from "../../platform/platform.ts";
import { transferAgentLinks, transferSessions } from "../../runs/transfer.ts";
import { appAgentsIn, currentAgentOf, isIdle } from "./app-agents.ts";

/** Deletes the agents of deleted apps, and frees the sandboxes of retired agents whose runs have ended. */
export async function retireAgents({ db, agents }: Pick<Platform, "db"> & { agents: Agents }): Promise<void> {
  const as = (organizationId: number) => ({ organizationId, userId: null, via: "apps" });

  const orphans = appAgentsIn(db).where("appId", "not in", db.selectFrom("apps").select("id"));
  for (const { organizationId, agentId } of await orphans.execute()) await agents.delete(as(organizationId), agentId);

  for (const { organizationId, agentId, ...retired } of await appAgentsIn(db).where("retired", "=", 1).execute()) {
    if (!(await isIdle(db, agentId))) continue;
    const heir = retired.workspace === "none" ? await currentAgentOf(db, retired.persona, "") : undefined;
    if (!heir) {
      // It has files, or sessions that will each go to their own user's agent.
      if (retired.status === "RUNNING") await agents.stop(as(organizationId), agentId);
      continue;
    }
    const emptied = await db.transaction().execute(async (tx) => {
      await transferSessions(tx, agentId, heir.agentId);
      // A link that was handed out to a chat must not come to open a shell.
      if (heir.workspace === "none") await transferAgentLinks(tx, agentId, heir.agentId);
      return isIdle(tx, agentId);
    });
    if (emptied) await agents.delete(as(organizationId), agentId);
  }
}
