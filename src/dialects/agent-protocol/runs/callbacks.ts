import { allowedAddresses } from "../../../platform/addresses.ts";
import type { Database } from "../../../platform/database.ts";
import { badGateway, HangarError, invalid, messageOf } from "../../../platform/errors.ts";
import type { Parts } from "../parts.ts";
import { loadSession } from "../sessions.ts";
import type { Replies } from "./replies.ts";
import { hasEnded, type RunStore } from "./store.ts";

declare module "../../../platform/jobs.ts" {
  interface JobKinds {
    "protocol.callback": { runId: string };
  }
}

export interface Callback {
  url: string;
  token?: string | undefined;
}

/** The waits double from one second, so these span a little over two hours. */
const ATTEMPTS = 14;
/** The end of a run brings its job forward. This only covers an end that came just before a crash. */
const LOOK_AGAIN_MS = 30_000;

/** Posts the reply to an asynchronous run, at least once. */
export function createCallbacks({ db, vault, jobs, outbound, addresses }: Parts, store: RunStore, replies: Replies) {
  const contextOf = (runId: string) => ["run callback", runId];
  const schedule = (tx: Database, organizationId: number, runId: string, at?: number) =>
    jobs.add(tx, { kind: "protocol.callback", key: runId, organizationId, payload: { runId } }, at);

  jobs.handle("protocol.callback", {
    attempts: ATTEMPTS,
    giveUp: ({ runId }) => store.update(runId, { callback: null, callbackStatus: "failed" }),

    async run({ runId }, signal) {
      const run = await store.find(runId);
      if (!run?.callback) return undefined;
      if (!hasEnded(run)) return { againAt: Date.now() + LOOK_AGAIN_MS };
      const session = await loadSession(db, run.sessionId);
      const key = await vault.organizationKey(session.organizationId);
      const { url, token }: Callback = JSON.parse(key.open(contextOf(runId), run.callback));
      const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
      const body = JSON.stringify(await replies.replyTo(session, run));
      try {
        const reply = await outbound.request(url, { method: "POST", headers, body, signal });
        if (!reply.ok) throw badGateway("callback_refused", `${reply.url.host} answered ${reply.status}.`);
      } catch (error) {
        if (error instanceof HangarError) await store.update(runId, { callbackError: error.message });
        throw error;
      }
      await store.update(runId, { callback: null, callbackStatus: "delivered", callbackError: null });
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
