import { createParser } from "eventsource-parser";
import type { AgentEvent } from "../../../runs/event-types.ts";
import { chunksOf, request } from "./api.ts";

/** The server writes every 15 s. A connection that a sleeping laptop or a lost network left behind never closes. */
const SILENCE_MS = 40_000;

interface Listeners {
  opened(): void;
  event(event: AgentEvent): void;
}

/** Reads events until the connection ends. EventSource would hide both the keep-alives and the cause of a refusal. */
export async function readStream(url: string, signal: AbortSignal, { opened, event }: Listeners): Promise<void> {
  const silent = new AbortController();
  const watch = () => setTimeout(() => silent.abort(), SILENCE_MS);
  let watchdog = watch();
  try {
    const response = await request(url, { signal: AbortSignal.any([signal, silent.signal]) });
    opened();
    const decoder = new TextDecoder();
    const parser = createParser({ onEvent: ({ data }) => signal.aborted || event(JSON.parse(data)) });
    for await (const chunk of chunksOf(response)) {
      clearTimeout(watchdog);
      watchdog = watch();
      parser.feed(decoder.decode(chunk, { stream: true }));
    }
  } finally {
    clearTimeout(watchdog);
  }
}

/** Waits longer after each failure, but not once the network is back or the page is looked at again. */
export function backOff(failures: number): Promise<void> {
  const over = new AbortController();
  return new Promise<void>((resolve) => {
    setTimeout(resolve, Math.min(250 * 2 ** failures, 8000) * (0.5 + Math.random() / 2));
    for (const type of ["online", "visibilitychange"]) addEventListener(type, () => resolve(), { signal: over.signal });
  }).finally(() => over.abort());
}
