import { waitMs } from "../../../platform/backoff.ts";
import type { Reply } from "../adapter.ts";
import type { Core, Live } from "../instances/live.ts";
import { isFinal, PlatformError } from "../platform-error.ts";
import { deliveriesOf, loadFiles, type Parcel, parcelOf } from "./deliveries.ts";

const BACKOFF = { firstMs: 1000, longestMs: 900_000 };
const GIVE_UP_MS = 86_400_000;

async function send(core: Core, { adapter, channel, config }: Live, head: Pick<Reply, "id" | "kind">, parcel: Parcel) {
  const { to, text, markdown } = parcel;
  const files = await loadFiles(core, parcel);
  if (text !== undefined) return adapter.send(channel, to, { ...head, text, markdown, files });
  for (const file of files) {
    await adapter.sendFile?.(channel, to, file).catch((error) => {
      if (!(error instanceof PlatformError) || error.kind !== "rejected") throw error;
      // Too large for the platform, or the bot may not upload.
      const { markup } = adapter.format(config);
      const link = markup.link(markup.text(file.name), file.url);
      return adapter.send(channel, to, { ...head, text: link, markdown: link, files: [] });
    });
  }
}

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

/** Sends a thread's replies in order, up to one that must wait. Returns when that one is due. */
export async function flush(
  core: Core,
  live: Live,
  thread: string,
  shutdown: AbortSignal,
): Promise<number | undefined> {
  const pending = deliveriesOf(core.db, live.id).where("status", "=", "pending").where("thread", "=", thread).limit(1);
  for (;;) {
    shutdown.throwIfAborted();
    // An edit has queued this job anew, to run with the new config.
    if (live.channel.signal.aborted) return Date.now();
    const row = await pending.executeTakeFirst();
    if (!row) return undefined;
    if (row.notBefore > Date.now()) return row.notBefore;

    const failure: unknown = await send(core, live, { id: row.id, kind: row.kind }, parcelOf(live, row)).catch(
      (error) => error,
    );
    const notBefore = failure && !live.channel.signal.aborted ? nextAttempt(failure, row, Date.now()) : 0;
    const status = !failure ? "sent" : notBefore === undefined ? "failed" : "pending";
    await core.db
      .updateTable("channelDeliveries")
      .set({ status, notBefore, attempts: row.attempts + 1, error: failure ? live.explain(failure) : null })
      .where("seq", "=", row.seq)
      .execute();
    // One chat that has blocked the bot, or a request to slow down, says nothing about the instance.
    const refusal = failure instanceof PlatformError ? failure : undefined;
    const isLocal = refusal?.kind !== "revoked" && (isFinal(failure) || refusal?.retryAfterMs !== undefined);
    if (!isLocal) await live.note("send", failure);
  }
}
