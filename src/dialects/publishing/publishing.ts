import type { Database } from "../../platform/database.ts";
import type { Outbox } from "../../platform/outbox/outbox.ts";
import type { Vault } from "../../platform/vault.ts";
import type { Runs } from "../../runs/runs.ts";
import { announce } from "../webhook/outbound/announce.ts";
import { createWebhookDeliveries } from "../webhook/outbound/deliveries.ts";

export type Publishing = ReturnType<typeof createPublishing>;

interface Needs {
  db: Database;
  vault: Vault;
  outbox: Outbox;
  runs: Runs;
}

/** What publishing does in the background. Routes call its other files directly. */
export function createPublishing({ db, vault, outbox, runs }: Needs) {
  const deliveries = createWebhookDeliveries({ db, vault, outbox });
  runs.log.onAppend((tx, agentId, events) => announce(deliveries, tx, agentId, events));

  return { deliveries };
}
