import { setTimeout as sleep } from "node:timers/promises";

/** How the waits between attempts grow: each is twice as long as the one before. */
export interface Backoff {
  firstMs: number;
  longestMs: number;
  /** Takes up to half off each wait, by chance, so that callers who failed together do not return together. */
  jitter?: boolean;
}

/** The most that another server can ask us to wait. */
const LONGEST_ASKED_MS = 86_400_000;
const NUMBER = /^\d+(\.\d+)?$/;

/**
 * The wait before the next attempt, given how many retries there have been: 0 after the first failure.
 * `askedMs` is the other side's `retry-after`. It can lengthen the wait, even past `longestMs`, but never shorten it.
 */
export function waitMs({ firstMs, longestMs, jitter }: Backoff, retries: number, askedMs = 0): number {
  const doubled = Math.min(firstMs * 2 ** retries, longestMs);
  const share = jitter ? 1 - Math.random() / 2 : 1;
  return Math.ceil(Math.max(doubled * share, askedMs));
}

/** Sleeps for `waitMs`, and rejects as soon as `signal` fires. */
export function backOff(backoff: Backoff, retries: number, signal?: AbortSignal, askedMs?: number): Promise<void> {
  return sleep(waitMs(backoff, retries, askedMs), undefined, { signal });
}

/** How long a reply asks us to wait: by `retry-after-ms`, which model providers send, or else by `retry-after`. */
export function askedWaitMs(headers: { get(name: string): string | null }, now = Date.now()): number | undefined {
  const exact = headers.get("retry-after-ms");
  if (exact && NUMBER.test(exact)) return Math.min(Number(exact), LONGEST_ASKED_MS);
  return retryAfterMs(headers.get("retry-after"), now);
}

/** `retry-after` holds either seconds or a date. */
export function retryAfterMs(header: string | null | undefined, now = Date.now()): number | undefined {
  if (!header) return undefined;
  const ms = NUMBER.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return Number.isNaN(ms) ? undefined : Math.min(Math.max(0, ms), LONGEST_ASKED_MS);
}
