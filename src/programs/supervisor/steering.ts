import type { Steer } from "../../sandbox/link/protocol.ts";
import type { Caller } from "./harness.ts";
import type { Journal } from "./journal.ts";
import type { Transcript } from "./transcript.ts";

export type Steering = ReturnType<typeof createSteering>;

/**
 * Gives a run's steering messages to its harness, each once, and only while another model call is sure to follow:
 * during a call or a tool. One that is never reported as heard comes back from the server as the run's next prompt.
 */
export function createSteering(runId: string, journal: Journal, transcript: Pick<Transcript, "hasRunningTool">) {
  const seen = new Set<string>();
  const waiting: Steer[] = [];
  const given: string[] = [];
  let giving: Promise<void> = Promise.resolve();
  let agent: Caller | undefined;
  let isCalling = false;

  function giveWaiting({ steer, run }: Caller) {
    for (const { id, text } of waiting.splice(0)) {
      giving = giving
        .then(() => steer(text))
        .then(
          () => void given.push(id),
          (error: Error) => run.stopped.abort(`The agent could not be steered: ${error.message}`),
        );
    }
  }

  return {
    add(steer: Steer) {
      if (seen.has(steer.id)) return;
      seen.add(steer.id);
      waiting.push(steer);
      if (agent && (isCalling || transcript.hasRunningTool())) giveWaiting(agent);
    },

    async callBegins(caller: Caller) {
      if (caller.role() !== "agent") return;
      await giving;
      for (const steerId of given.splice(0)) journal.add({ type: "steered", runId, steerId });
      agent = caller;
      isCalling = true;
      giveWaiting(caller);
    },

    /** Call it before the harness has the end of the reply. */
    async callEnds(caller: Caller) {
      if (caller !== agent) return;
      isCalling = false;
      await giving;
    },
  };
}
