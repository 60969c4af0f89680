import { setMaxListeners } from "node:events";
import type { Prompt } from "../../sandbox/link/protocol.ts";
import type { Asks } from "./asks.ts";
import { clip } from "./clip.ts";
import type { Harness } from "./harness.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";
import { createTranscript, type Transcript } from "./transcript.ts";

export type Runner = ReturnType<typeof createRunner>;

export interface Run {
  id: string;
  prompt: Prompt;
  transcript: Transcript;
  /** Fires, with the cause as its reason, when the run must end early. */
  stopped: AbortController;
  /** What went wrong with the latest model call, where we know better than the harness does. */
  modelFault?: string | undefined;
  /** The latest model call failed for the provider's sake, so the fallback model may take over. */
  modelIsDown?: boolean;
  /** Why its work is not whole, though the harness may think so. The run fails with this at its next model call, or its end. */
  unfinished?: string;
}

const REMEMBERED_RUNS = 10_000;

interface Parts {
  harness: Harness;
  asks: Asks;
  journal: Journal;
  mask: Mask;
}

/** Gives each prompt to the harness once, one at a time in each session, and reports how it ended. */
export function createRunner({ harness, asks, journal, mask }: Parts) {
  const seen = new Set<string>();
  const active = new Map<string, Run>();
  const queues = new Map<string, Promise<void>>();

  async function perform(run: Run) {
    const failure = await harness.prompt(run).catch((error: Error) => error.message);
    const cause = run.stopped.signal.aborted ? String(run.stopped.signal.reason) : (run.unfinished ?? failure);
    run.transcript.close();
    active.delete(run.id);
    journal.add({ type: "finished", runId: run.id, error: cause ? clip(mask.apply(cause), 2000) : null });
    await asks.dropAll(run.id);
  }

  return {
    abort: (id: string) => active.get(id)?.stopped.abort("The run was aborted."),
    activeIds: () => [...active.keys()],

    /** A prompt that was seen before is ignored, so the server can send it again whenever it is unsure. */
    start(id: string, prompt: Prompt) {
      if (seen.has(id)) return;
      seen.add(id);
      if (seen.size > REMEMBERED_RUNS) seen.delete(seen.values().next().value ?? "");

      const run: Run = { id, prompt, transcript: createTranscript(id, journal, mask), stopped: new AbortController() };
      setMaxListeners(0, run.stopped.signal);
      active.set(id, run);
      // The server may send the next prompt while the harness is still winding down an aborted one.
      const done = (queues.get(prompt.sessionId) ?? Promise.resolve()).then(() => perform(run));
      queues.set(prompt.sessionId, done);
      void done.then(() => queues.get(prompt.sessionId) === done && queues.delete(prompt.sessionId));
    },

    async abortAll() {
      for (const run of active.values()) run.stopped.abort("The agent's sandbox was shut down.");
      await Promise.all(queues.values());
    },
  };
}
