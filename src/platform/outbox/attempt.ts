import { askedWaitMs, waitMs } from "../backoff.ts";
import { HangarError } from "../errors.ts";
import type { Outbound, OutboundReply } from "../outbound.ts";

/** JSON for a URL that a user gave. */
export interface Post {
  url: string;
  headers: Record<string, string>;
  body: string;
}

export interface Attempt {
  /** Null if there was no reply. */
  responseStatus: number | null;
  /** Null if it was delivered. */
  error: string | null;
  /** The receiver's `retry-after`. */
  askedMs?: number | undefined;
  /** The reply, or why there was none. */
  result: OutboundReply | HangarError;
}

const TIMEOUT_MS = 30_000;
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 3_600_000;
const GIVE_UP_MS = 86_400_000;
const GONE = 410;

/** Only a 2xx to a request that carried the body is a delivery. */
export async function attemptPost(outbound: Outbound, post: Post, signal?: AbortSignal): Promise<Attempt> {
  const result = await outbound.request(post.url, {
    method: "POST",
    headers: { ...post.headers, "content-type": "application/json" },
    body: post.body,
    timeoutMs: TIMEOUT_MS,
    followRedirects: "unchanged",
    signal,
  });
  const { ok, status, headers } = result;
  return { responseStatus: status, error: ok ? null : refusalOf(status), askedMs: askedWaitMs(headers), result };
}

/** Any other error is the server's own, and does not count against the delivery. */
export function asFailedAttempt(error: unknown): Attempt {
  if (error instanceof HangarError) return { responseStatus: null, error: error.message, result: error };
  throw error;
}

function refusalOf(status: number): string {
  const isRedirect = status >= 300 && status < 400;
  return `The receiver answered ${status}.${isRedirect ? " That redirect would lose the body: use the new URL." : ""}`;
}

/** Each wait is as long as all before it, up to an hour, so a replay starts with short ones. Null once the day is over. */
export function nextAttempt(queuedAt: number, now: number, askedMs?: number): number | null {
  const waited = now - queuedAt;
  if (waited >= GIVE_UP_MS) return null;
  return now + waitMs({ firstMs: Math.max(waited, FIRST_WAIT_MS), longestMs: LONGEST_WAIT_MS }, 0, askedMs);
}

/** What an attempt leaves a delivery as. */
export function outcomeOf({ responseStatus, error, askedMs }: Omit<Attempt, "result">, queuedAt: number, now: number) {
  if (error === null) return { status: "delivered", responseStatus, error, nextAttemptAt: null } as const;
  const nextAttemptAt = responseStatus === GONE ? null : nextAttempt(queuedAt, now, askedMs);
  return { status: nextAttemptAt === null ? "failed" : "pending", responseStatus, error, nextAttemptAt } as const;
}
