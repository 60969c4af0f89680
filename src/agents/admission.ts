import { audit } from "../accounts/audit.ts";
import type { Database } from "../platform/database.ts";
import type { Capacity } from "./capacity.ts";
import { type CapSettings, capsOf, whoMakesRoom } from "./caps.ts";
import type { DutyOf } from "./duties.ts";
import type { AgentOptions } from "./options.ts";
import { type Agent, countedAgents, requireSleeplessRoom, updateAgent } from "./store.ts";

interface Parts {
  settings: CapSettings;
  capacity: Pick<Capacity, "limit" | "idleSince">;
  dutyOf: DutyOf;
}

/** Who the audit log says parked an agent, or brought it back. */
export const asServer = (organizationId: number) => ({ organizationId, userId: null, via: "caps" });

/** Holds the caps on running agents. At a cap, an idle agent that would come back by itself is parked to make room. */
export function createAdmission({ settings, capacity, dutyOf }: Parts) {
  async function whoMustStop(tx: Database, organizationId: number) {
    const caps = await capsOf(tx, settings, organizationId);
    const counted = await countedAgents(tx);
    const parkable = new Set(await dutyOf("parkable")(tx));
    const idleSince = ({ id }: Pick<Agent, "id">) => capacity.idleSince(id) ?? Infinity;
    const idle = counted
      .filter((agent) => agent.status === "RUNNING" && parkable.has(agent.id) && idleSince(agent) < Infinity)
      .sort((a, b) => idleSince(a) - idleSince(b));
    return whoMakesRoom(organizationId, caps, counted, idle);
  }

  async function park(tx: Database, id: string) {
    const agent = await updateAgent(tx, id, {
      wanted: "stopped",
      status: "STOPPED",
      parked: 1,
      asleep: 0,
      secrets: null,
    });
    if (agent) await audit(tx, asServer(agent.organizationId), "agent.parked", id, { name: agent.name });
    return agent;
  }

  return {
    /** Throws what `admit` would throw now, and changes nothing. */
    async check(db: Database, organizationId: number): Promise<void> {
      await whoMustStop(db, organizationId);
    },

    /**
     * Call it in the transaction that adds one more, so that parallel callers cannot all see the last free place.
     * Returns the agents that it parked.
     */
    async admit(tx: Database, organizationId: number, options: AgentOptions): Promise<Agent[]> {
      const parked = [];
      for (const { id } of await whoMustStop(tx, organizationId)) parked.push(await park(tx, id));
      if (options.sleep === false) await requireSleeplessRoom(tx, capacity.limit);
      return parked.filter((agent) => agent !== undefined);
    },
  };
}
