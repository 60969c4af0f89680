import { createChanges } from "../../../platform/concurrency.ts";
import { conflict, HangarError } from "../../../platform/errors.ts";
import type { Log } from "../../../platform/log.ts";
import { nameOf } from "../../../runs/end-users.ts";
import { type Session, userOfApp } from "../sessions.ts";
import type { RunStore } from "./store.ts";
import type { ToolWork } from "./tasks.ts";

/** Calls tools with no model in between. A call is made once: one that a restart cuts short is not begun again. */
export function createToolRuns(log: Log, store: RunStore, ended: (runId: string) => void) {
  const working = new Map<string, { stop: AbortController; done: Promise<void> }>();
  const endings = createChanges();

  async function outcomeOf(session: Session, work: ToolWork, signal: AbortSignal) {
    const timeoutMs = work.persona.settings?.toolCallTimeout;
    const context = { signal, timeoutMs, sessionId: session.id, endUser: nameOf(userOfApp(session)) };
    try {
      const result = await work.tool.run(work.values, context);
      return { output: typeof result === "string" ? result : JSON.stringify(result ?? null) };
    } catch (thrown) {
      const err = signal.aborted ? signal.reason : thrown;
      if (err instanceof HangarError) return { error: err.message };
      log.error({ err }, "a tool call failed");
      return { error: "The call failed on the server. Its log has the cause." };
    }
  }

  async function abort(runId: string, cause: string): Promise<void> {
    const call = working.get(runId);
    call?.stop.abort(conflict("run_ended", cause));
    await call?.done;
  }

  return {
    abort,

    wait: (runId: string, ms: number, signal: AbortSignal) =>
      endings.until(runId, async () => (store.inHand.has(runId) ? undefined : true), ms, signal),

    /** The call begins once `record` has stored its run. */
    async start(runId: string, session: Session, work: ToolWork, record: () => Promise<void>): Promise<void> {
      store.inHand.add(runId);
      await record().catch((error) => {
        store.inHand.delete(runId);
        throw error;
      });
      const stop = new AbortController();
      const done = outcomeOf(session, work, stop.signal)
        .then((outcome) => store.update(runId, { ...outcome, endedAt: Date.now() }))
        .catch((err) => log.error({ err, runId }, "could not store a tool's result"))
        .then(() => {
          working.delete(runId);
          store.inHand.delete(runId);
          endings.announce(runId);
          ended(runId);
        });
      working.set(runId, { stop, done });
    },

    close: () =>
      Promise.all([...working.keys()].map((runId) => abort(runId, "The server stopped while the tool ran."))),
  };
}
