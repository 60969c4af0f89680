import { repeat } from "../../platform/concurrency.ts";
import { announce } from "../webhook/outbound/announce.ts";
import { deliver, pruneDeliveries } from "../webhook/outbound/deliveries.ts";
import { CALLER_GONE } from "./exchange.ts";
import type { Parts } from "./parts.ts";
import { openPublishedRuns } from "./sessions.ts";

const PRUNE_MS = 3_600_000;

/** What publishing does in the background. Routes call its other files directly. */
export function createPublishing(parts: Parts) {
  const { db, log, jobs, runs } = parts;
  let stopPruning = async () => {};

  runs.log.onAppend((tx, agentId, events) => announce(parts, tx, agentId, events));
  // What throws here is the database. A receiver's failures are counted in the delivery.
  jobs.handle("webhook.delivery", {
    attempts: Infinity,
    concurrency: 16,
    run: ({ id }, shutdown) => deliver(parts, id, shutdown),
  });

  return {
    async open() {
      // Their callers' connections ended with the last server.
      for (const { id, agentId } of await openPublishedRuns(db)) await runs.endRun(agentId, id, "aborted", CALLER_GONE);
      const warn = (err: unknown) => log.warn({ err }, "could not prune webhook deliveries");
      stopPruning = repeat(PRUNE_MS, () => pruneDeliveries(parts), warn);
    },
    close: () => stopPruning(),
  };
}
