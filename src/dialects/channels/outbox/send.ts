import type { Live } from "../instances/live.ts";
import type { Parts } from "../parts.ts";
import { PlatformError } from "../platform-error.ts";
import { recordAttempt } from "./attempts.ts";
import { type DeliveryRow, deliveriesOf, loadFiles, parcelOf } from "./deliveries.ts";
import type { Posts } from "./posts.ts";

/** The end of a post wakes its thread. This catches one whose message was pruned meanwhile. */
const RECHECK_MS = 900_000;

export function createFlush({ db, publicUrl, posts }: Pick<Parts, "db" | "publicUrl"> & { posts: Posts }) {
  async function send(live: Live, row: DeliveryRow) {
    const { adapter, channel, config } = live;
    const parcel = parcelOf(live, row);
    const { to, text, markdown } = parcel;
    const head = { id: row.id, kind: row.kind };
    const files = await loadFiles({ db, publicUrl }, parcel);
    if (text !== undefined) return adapter.send?.(channel, to, { ...head, text, markdown, files });
    for (const file of files) {
      await adapter.sendFile?.(channel, to, file).catch((error) => {
        if (!(error instanceof PlatformError) || error.kind !== "rejected") throw error;
        // Too large for the platform, or the bot may not upload.
        const { markup } = adapter.format(config);
        const link = markup.link(markup.text(file.name), file.url);
        return adapter.send?.(channel, to, { ...head, text: link, markdown: link, files: [] });
      });
    }
  }

  /** Sends a thread's replies in order, up to one that must wait. Returns when to come back, if at all. */
  return async function flush(live: Live, thread: string, shutdown: AbortSignal): Promise<number | undefined> {
    const pending = deliveriesOf(db, live.id).where("status", "=", "pending").where("thread", "=", thread).limit(1);
    for (;;) {
      shutdown.throwIfAborted();
      // An edit has queued this job anew, to run with the new config.
      if (live.channel.signal.aborted) return Date.now();
      const row = await pending.executeTakeFirst();
      if (!row) return undefined;
      if (row.notBefore > Date.now()) return row.notBefore;
      if (live.adapter.postOf) {
        await posts.add(live, row);
        return Date.now() + RECHECK_MS;
      }
      const failure: unknown = await send(live, row).catch((error) => error);
      await recordAttempt(db, live, row, failure);
    }
  };
}
