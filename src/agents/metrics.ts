import { Gauge } from "prom-client";
import type { Platform } from "../platform/platform.ts";
import type { Capacity } from "./capacity.ts";
import type { Pool } from "./pool.ts";
import { countByStatus, STATUSES } from "./store.ts";

interface Parts extends Pick<Platform, "db" | "metrics"> {
  capacity: Pick<Capacity, "counts">;
  pool: Pick<Pool, "readyCount">;
}

export function measureAgents({ db, metrics, capacity, pool }: Parts): void {
  new Gauge({
    name: "hangar_agents",
    help: "Agents by status",
    labelNames: ["status"],
    registers: [metrics],
    async collect() {
      const counts = await countByStatus(db);
      for (const status of STATUSES) this.set({ status }, counts.find((row) => row.status === status)?.count ?? 0);
    },
  });

  for (const [name, help, read] of [
    ["hangar_live_sandboxes", "Sandboxes of agents, running or paused", () => capacity.counts().live],
    ["hangar_waiting_agents", "Agents that wait for room to start or wake", () => capacity.counts().waiting],
    ["hangar_pool_ready", "Sandboxes ready in the pool", pool.readyCount],
  ] as const) {
    const gauge: Gauge = new Gauge({ name, help, registers: [metrics], collect: () => gauge.set(read()) });
  }
}
