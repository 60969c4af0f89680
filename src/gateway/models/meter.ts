import { createParser } from "eventsource-parser";
import type { Tokens } from "../../runs/usage.ts";
import { type Dialect, objectOf, parseJson } from "./dialects.ts";

const CHARACTERS_PER_TOKEN = 4;

/** Reads a streamed reply as it passes, for its token counts and for whether it came whole. */
export function createMeter(dialect: Dialect, requestLength: number) {
  const decoder = new TextDecoder();
  let reported: Partial<Tokens> | undefined;
  let complete = false;
  let settled = false;
  let events = 0;

  const parser = createParser({
    onEvent({ data }) {
      if (data === "[DONE]") return void (settled = true);
      const reading = dialect.read(objectOf(parseJson(data)));
      if (reading.tokens) reported = { ...reported, ...reading.tokens };
      complete ||= reading.complete ?? false;
      settled ||= reading.settled ?? false;
      events++;
    },
  });

  return {
    feed: (chunk: Uint8Array) => parser.feed(decoder.decode(chunk, { stream: true })),
    isComplete: () => complete,
    isSettled: () => settled,

    /**
     * Providers charge for a reply that is cut short, but report its counts only at the end. Those are estimated, at
     * a token for each event, or an agent could dodge its budget by hanging up early.
     */
    tokens(): Tokens {
      const none = { input: 0, output: 0, reasoning: 0, cacheRead: 0, cacheWrite: 0 };
      if (complete && reported) return { ...none, ...reported };
      const input = reported?.input ?? Math.ceil(requestLength / CHARACTERS_PER_TOKEN);
      return { ...none, ...reported, input, output: Math.max(reported?.output ?? 0, events) };
    },
  };
}
