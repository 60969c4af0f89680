import { setMaxListeners } from "node:events";
import type { Prompt, Steer } from "../../sandbox/link/protocol.ts";
import type { Asks } from "./asks.ts";
import { attach, type Picture } from "./attachments.ts";
import { clip } from "./clip.ts";
import type { Harness } from "./harness.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";
import { createSteering, type Steering } from "./steering.ts";
import { createTranscript, type Transcript } from "./transcript.ts";

export type Runner = ReturnType<typeof createRunner>;

export interface Run {
  id: string;
  prompt: Prompt;
  /** They go to the model with the prompt's text. */
  pictures: Picture[];
  transcript: Transcript;
  steering: Steering;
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

  /** The server may ask for more in a session while the harness is still winding down an aborted run. */
  function inTurn(sessionId: string, work: () => Promise<void>): Promise<void> {
    const working = (queues.get(sessionId) ?? Promise.resolve()).then(work);
    const done = working.catch(() => {});
    queues.set(sessionId, done);
    void done.then(() => queues.get(sessionId) === done && queues.delete(sessionId));
    return working;
  }

  async function perform(run: Run) {
    let unheard = true;
    async function work() {
      const { pictures, context } = await attach(run.prompt);
      run.pictures = pictures;
      run.prompt = { ...run.prompt, context };
      unheard = false;
      return harness.prompt(run);
    }
    const failure = await work().catch((error: Error) => error.message);
    const cause = run.stopped.signal.aborted ? String(run.stopped.signal.reason) : (run.unfinished ?? failure);
    run.transcript.close();
    active.delete(run.id);
    journal.add({ type: "finished", runId: run.id, error: cause ? clip(mask.apply(cause), 2000) : null, unheard });
    await asks.dropAll(run.id);
  }

  return {
    abort: (id: string) => active.get(id)?.stopped.abort("The run was aborted."),
    activeIds: () => [...active.keys()],
    steer: (id: string, steer: Steer) => active.get(id)?.steering.add(steer),
    forget: (sessionId: string) => inTurn(sessionId, () => harness.forget(sessionId)),

    /** A prompt that was seen before is ignored, so the server can send it again whenever it is unsure. */
    start(id: string, prompt: Prompt) {
      const key = `${id} ${prompt.round ?? 0}`;
      if (seen.has(key)) return;
      seen.add(key);
      if (seen.size > REMEMBERED_RUNS) seen.delete(seen.values().next().value ?? "");

      const transcript = createTranscript(id, journal, mask);
      const steering = createSteering(id, journal, transcript);
      const run: Run = { id, prompt, pictures: [], transcript, steering, stopped: new AbortController() };
      setMaxListeners(0, run.stopped.signal);
      active.set(id, run);
      void inTurn(prompt.sessionId, () => perform(run));
    },

    async abortAll() {
      for (const run of active.values()) run.stopped.abort("The agent's sandbox was shut down.");
      await Promise.all(queues.values());
    },
  };
}
