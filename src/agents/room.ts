import type { Database } from "../platform/database.ts";
import { unavailable } from "../platform/errors.ts";
import type { NoRoom, Runtime, SandboxSpec } from "../sandbox/runtime.ts";
import type { Capacity } from "./capacity.ts";
import type { Pool } from "./pool.ts";
import { surveyAgents } from "./store.ts";

interface Parts {
  db: Database;
  runtime: Pick<Runtime, "cluster">;
  capacity: Pick<Capacity, "idlestOf" | "evict">;
  pool: Pick<Pool, "holds" | "giveWay">;
}

/** In a cluster it is the runtime that says when there is no room. Then an idle agent or a spare must give way. */
export function createRoom({ db, runtime, capacity, pool }: Parts) {
  async function idlestAmong({ occupants }: NoRoom): Promise<string | undefined> {
    const sandboxIds = new Set(occupants);
    const agents = (await surveyAgents(db)).filter(({ sandboxId }) => sandboxIds.has(sandboxId));
    return capacity.idlestOf(agents.map(({ id }) => id));
  }

  return {
    /** Refuses a sandbox that could start only when someone's work has ended. */
    async require(spec: SandboxSpec, sandboxId?: string): Promise<void> {
      const shortage = await runtime.cluster?.shortage(spec, sandboxId);
      if (!shortage || shortage.occupants.some(pool.holds) || (await idlestAmong(shortage))) return;
      throw unavailable("cluster_full", `${shortage.message} No agent there is idle. Stop one, or add memory.`);
    },

    /** Has one occupant leave, and resolves when it has. False if none can. */
    async make(shortage: NoRoom, settle: (id: string) => Promise<void>): Promise<boolean> {
      const spare = shortage.occupants.find(pool.holds);
      const idlest = spare ? undefined : await idlestAmong(shortage);
      if (spare) await pool.giveWay(spare);
      if (idlest) {
        capacity.evict(idlest);
        await settle(idlest);
      }
      return Boolean(spare ?? idlest);
    },
  };
}
