import { Counter, Gauge, type Registry } from "prom-client";
import type { Database } from "../platform/database.ts";
import type { EventLog } from "./events.ts";
import type { Feeds } from "./feeds.ts";
import { countOpenRuns } from "./store.ts";

export function measureRuns(metrics: Registry, db: Database, log: EventLog, feeds: Feeds): void {
  const registers = [metrics];
  const finished = new Counter({
    name: "hangar_runs_total",
    help: "Runs that have ended",
    labelNames: ["status"],
    registers,
  });
  const open: Gauge = new Gauge({
    name: "hangar_open_runs",
    help: "Runs queued or running",
    registers,
    collect: async () => open.set(await countOpenRuns(db)),
  });
  const streams: Gauge = new Gauge({
    name: "hangar_event_streams",
    help: "Open event streams",
    registers,
    collect: () => streams.set(feeds.readerCount()),
  });

  log.onCommit((_, events) => {
    for (const { type, json } of events)
      if (type === "run.finished") finished.inc({ status: JSON.parse(json).data.status });
  });
}
