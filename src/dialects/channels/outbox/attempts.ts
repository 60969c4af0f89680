import { waitMs } from "../../../platform/backoff.ts";
import type { Database } from "../../../platform/database.ts";
import type { Live } from "../instances/live.ts";
import { isFinal, PlatformError } from "../platform-error.ts";
import type { DeliveryRow } from "./deliveries.ts";

const BACKOFF = { firstMs: 1000, longestMs: 900_000 };
const GIVE_UP_MS = 86_400_000;

/** When to try again after a failure, or undefined for never. Credentials can be mended, so their refusal is not final. */
export function nextAttempt(
  error: unknown,
  { attempts, queuedAt }: { attempts: number; queuedAt: number },
  now: number,
) {
  const refusal = error instanceof PlatformError ? error : undefined;
  if (isFinal(error) && refusal?.kind !== "revoked") return undefined;
  const at = now + waitMs(BACKOFF, attempts, refusal?.retryAfterMs);
  return at > queuedAt + GIVE_UP_MS ? undefined : at;
}

/** One chat that has blocked the bot, or a request to slow down, says nothing about the instance. */
function isLocal(failure: unknown): boolean {
  const refusal = failure instanceof PlatformError ? failure : undefined;
  return refusal?.kind !== "revoked" && (isFinal(failure) || refusal?.retryAfterMs !== undefined);
}

/** Writes how an attempt went into the delivery and the instance's health. Returns when the next is due, if one is. */
export async function recordAttempt(tx: Database, live: Live, row: DeliveryRow, failure: unknown) {
  // After an edit it is tried at once, with the new config.
  const notBefore = failure && !live.channel.signal.aborted ? nextAttempt(failure, row, Date.now()) : 0;
  const status = !failure ? "sent" : notBefore === undefined ? "failed" : "pending";
  await tx
    .updateTable("channelDeliveries")
    .set({ status, notBefore, attempts: row.attempts + 1, error: failure ? live.explain(failure) : null })
    .where("seq", "=", row.seq)
    .execute();
  if (!isLocal(failure)) await live.note("send", failure, tx);
  return status === "pending" ? notBefore : undefined;
}
