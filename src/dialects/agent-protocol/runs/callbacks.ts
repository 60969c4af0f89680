import { type AddressPolicy, allowedAddresses } from "../../../platform/addresses.ts";
import type { Database } from "../../../platform/database.ts";
import { invalid, messageOf } from "../../../platform/errors.ts";
import { idFrom } from "../../../platform/ids.ts";
import type { Jobs } from "../../../platform/jobs.ts";
import type { Outbox } from "../../../platform/outbox/outbox.ts";
import type { Vault } from "../../../platform/vault.ts";
import { loadSession } from "../sessions.ts";
import type { Replies } from "./replies.ts";
import { hasEnded, type RunStore } from "./store.ts";

declare module "../../../platform/jobs.ts" {
  interface JobKinds {
    /** Waits for a run to end, and then hands its callback to the outbox. */
    "protocol.callback": { runId: string };
  }
}

export interface Callback {
  url: string;
  token?: string | undefined;
}

interface Needs {
  db: Database;
  vault: Vault;
  jobs: Jobs;
  outbox: Outbox;
  addresses: AddressPolicy;
}

/** The end of a run brings its job forward. This only covers an end that came just before a crash. */
const LOOK_AGAIN_MS = 30_000;

const contextOf = (runId: string) => ["run callback", runId];

/** Posts the reply to an asynchronous run, at least once. */
export function createCallbacks({ db, vault, jobs, outbox, addresses }: Needs, store: RunStore, replies: Replies) {
  const schedule = (tx: Database, organizationId: number, runId: string, at?: number) =>
    jobs.add(tx, { kind: "protocol.callback", key: runId, organizationId, payload: { runId } }, at);

  const deliveries = outbox.define("callback", {
    // The reply can hold consent links, which are secret and last an hour, so it is not stored.
    async postFor({ subject: runId, organizationId }) {
      const run = await store.find(runId);
      if (!run?.callback) return undefined;
      const key = await vault.organizationKey(organizationId);
      const { url, token }: Callback = JSON.parse(key.open(contextOf(runId), run.callback));
      const reply = await replies.replyTo(await loadSession(db, run.sessionId), run);
      return { url, headers: { ...(token && { authorization: `Bearer ${token}` }) }, body: JSON.stringify(reply) };
    },

    attempted: (tx, { subject: runId, status, error }) =>
      tx
        .updateTable("protocolRuns")
        .set({ callbackStatus: status, callbackError: error, ...(status !== "pending" && { callback: null }) })
        .where("id", "=", runId)
        .execute(),
  });

  jobs.handle("protocol.callback", {
    attempts: Infinity,
    async run({ runId }) {
      const run = await store.find(runId);
      if (!run?.callback) return undefined;
      if (!hasEnded(run)) return { againAt: Date.now() + LOOK_AGAIN_MS };
      const { organizationId } = await loadSession(db, run.sessionId);
      const delivery = { id: idFrom("dlv", runId), organizationId, subject: runId, event: "run_ended", body: null };
      await db.transaction().execute((tx) => deliveries.add(tx, delivery));
      return undefined;
    },
  });

  return {
    /** Refuses an address that could never be reached, and gives the run's columns. */
    async prepare(organizationId: number, runId: string, callback: Callback) {
      const { hostname, port, protocol } = new URL(callback.url);
      await allowedAddresses(addresses, hostname, Number(port) || (protocol === "https:" ? 443 : 80)).catch((error) => {
        throw invalid("invalid_callback", `callbackUrl: ${messageOf(error)}`);
      });
      const key = await vault.organizationKey(organizationId);
      return { callback: key.seal(contextOf(runId), JSON.stringify(callback)), callbackStatus: "pending" as const };
    },

    expect: (tx: Database, organizationId: number, runId: string) =>
      schedule(tx, organizationId, runId, Date.now() + LOOK_AGAIN_MS),

    async runEnded(runId: string): Promise<void> {
      const run = await store.find(runId);
      if (run?.callback) await schedule(db, (await loadSession(db, run.sessionId)).organizationId, runId);
    },
  };
}
