import type { Tokens } from "../../../runs/usage.ts";
import type { Reading } from "../apis/api.ts";

export type Meter = ReturnType<typeof createMeter>;

const CHARACTERS_PER_TOKEN = 4;
const NONE = { input: 0, output: 0, reasoning: 0, cacheRead: 0, cacheWrite: 0 };

/** Counts what one reply costs. */
export function createMeter(requestLength: number) {
  let reported: Partial<Tokens> | undefined;
  let cost: number | undefined;
  let finished = false;
  let events = 0;

  return {
    countEvent: () => void events++,
    hasBegun: () => events > 0,
    /** What the provider says that it charged. */
    cost: () => cost,

    note(reading: Reading) {
      if (reading.tokens) reported = { ...reported, ...reading.tokens };
      cost = reading.cost ?? cost;
      finished ||= reading.finish !== undefined;
    },

    /**
     * Providers charge for a reply that is cut short, but report its counts only at the end. Those are estimated, at
     * a token for each event, or an agent could dodge its budget by hanging up early.
     */
    tokens(): Tokens {
      if (finished && reported) return { ...NONE, ...reported };
      const input = reported?.input ?? Math.ceil(requestLength / CHARACTERS_PER_TOKEN);
      return { ...NONE, ...reported, input, output: Math.max(reported?.output ?? 0, events) };
    },
  };
}
