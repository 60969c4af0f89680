import { setTimeout as sleep } from "node:timers/promises";
import { waitMs } from "../../../platform/backoff.ts";
import type { Send } from "./upstream.ts";

export interface Wait {
  /** The number of the try that failed. */
  attempt: number;
  waitMs: number;
  reason: string;
}

interface Patience {
  /** From the first failure. */
  forMs: number;
  onWait(wait: Wait): Promise<void>;
  signal: AbortSignal;
}

const BACKOFF = { firstMs: 500, longestMs: 20_000, jitter: true };
/** With a provider that says when to come back, a wait of our own only keeps us from asking too often. */
const AS_ASKED = { firstMs: 100, longestMs: 1000 };

/** Tries a call again for as long as the provider is busy, and the wait would end before the deadline. */
export const retrying =
  (send: Send, { forMs, onWait, signal }: Patience): Send =>
  async (body) => {
    let deadline: number | undefined;
    for (let attempt = 1; ; attempt++) {
      const outcome = await send(body);
      if ("reply" in outcome || outcome.refusal.kind !== "busy" || signal.aborted) return outcome;

      const { fault, waitMs: askedMs } = outcome.refusal;
      deadline ??= Date.now() + forMs;
      const left = deadline - Date.now();
      if (left <= (askedMs ?? 0)) {
        const tooLong =
          askedMs !== undefined && askedMs > forMs ? `, as it asks for a wait of ${Math.ceil(askedMs / 1000)} s` : "";
        const gaveUp = `Gave up on the model after ${attempt} ${attempt === 1 ? "try" : "tries"}${tooLong}. ${fault}`;
        return { refusal: { ...outcome.refusal, fault: gaveUp } };
      }
      const pause = Math.min(left, waitMs(askedMs === undefined ? BACKOFF : AS_ASKED, attempt - 1, askedMs));
      await onWait({ attempt, waitMs: pause, reason: fault });
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  };
