import type { Platform } from "../platform/platform.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import type { Reconciler } from "./reconciler.ts";
import { loadAgent, updateAgent } from "./store.ts";

interface Parts extends Pick<Platform, "db" | "log" | "settings"> {
  runtime: Pick<Runtime, "diskBytes">;
  reconciler: Pick<Reconciler, "fail" | "connectedIds">;
}

const MB = 1024 * 1024;
/** Room for an agent that is over its limit to start, and have files deleted. */
const SLACK_BYTES = 8 * MB;

/** Measures the files of every live sandbox, and stops an agent that has outgrown its limit. */
export async function checkDisks({ db, log, settings, runtime, reconciler }: Parts): Promise<void> {
  const limit = settings.HANGAR_AGENT_DISK_MB * MB;

  async function check(id: string) {
    const agent = await loadAgent(db, id);
    if (agent?.wanted !== "running" || agent.heldUntil > Date.now()) return;
    const diskBytes = await runtime.diskBytes(agent.sandboxId);
    const allowed = agent.diskBytes > limit ? agent.diskBytes + SLACK_BYTES : limit;
    // Growth within the slack is not recorded, or the slack would be granted anew at every check.
    if (diskBytes > limit && diskBytes <= allowed) return;
    if (diskBytes !== agent.diskBytes) await updateAgent(db, id, { diskBytes });
    if (diskBytes <= allowed) return;
    const sizes = `${Math.ceil(diskBytes / MB)} MB, over the limit of ${settings.HANGAR_AGENT_DISK_MB} MB`;
    await reconciler.fail(agent, `The agent's files take ${sizes}. Restart it, and delete some.`);
  }

  for (const id of reconciler.connectedIds()) {
    await check(id).catch((err) => log.debug({ err, agentId: id }, "could not measure an agent's files"));
  }
}
