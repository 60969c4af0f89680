import type { Database } from "../../../platform/database.ts";
import { HangarError } from "../../../platform/errors.ts";
import type { Attempt } from "../../../platform/outbox/attempt.ts";
import type { Delivery, TrackedPost } from "../../../platform/outbox/outbox.ts";
import { refusalIn } from "../http.ts";
import type { Live, Lives } from "../instances/live.ts";
import { THREADS_AT_ONCE } from "../limits.ts";
import { type Parts, wakeThread } from "../parts.ts";
import { recordAttempt } from "./attempts.ts";
import { type DeliveryRow, deliveriesOf, loadFiles, parcelOf } from "./deliveries.ts";

export type Posts = ReturnType<typeof createPosts>;

type Needs = Pick<Parts, "db" | "jobs" | "outbox" | "publicUrl"> & { lives: Lives };

function failureOf({ result }: Attempt): Error | undefined {
  if (result instanceof HangarError) return result;
  return result.ok ? undefined : refusalIn(result);
}

/** Replies for a user's URL go through the outbox. It is given one of a thread at a time, so they keep their order. */
export function createPosts({ db, jobs, outbox, publicUrl, lives }: Needs) {
  async function postOf(live: Live, row: DeliveryRow) {
    const parcel = parcelOf(live, row);
    const { to, markdown, text = markdown } = parcel;
    const files = await loadFiles({ db, publicUrl }, parcel);
    return live.adapter.postOf?.(live.config, to, { id: row.id, kind: row.kind, text, markdown, files });
  }

  async function settle(tx: Database, live: Live, row: DeliveryRow, failure?: unknown) {
    const againAt = await recordAttempt(tx, live, row, failure);
    const thread = { organizationId: live.organizationId, instanceId: live.id, thread: row.thread };
    if (againAt === undefined) await wakeThread({ jobs }, tx, "channel.outbox", thread);
    return againAt;
  }

  async function postFor({ id, subject }: Delivery): Promise<TrackedPost | undefined> {
    const live = await lives.get(Number(subject));
    if (!live) return undefined;
    const row = await deliveriesOf(db, live.id).where("id", "=", id).where("status", "=", "pending").executeTakeFirst();
    if (!row) return undefined;

    const post = await postOf(live, row).catch((error: Error) => error);
    if (post && "url" in post) return { ...post, track: (tx, attempt) => settle(tx, live, row, failureOf(attempt)) };
    // There is no URL, which is no failure, or one of its files is gone.
    await db.transaction().execute((tx) => settle(tx, live, row, post));
    return undefined;
  }

  const deliveries = outbox.define("channel", { postFor, postsAtOnce: THREADS_AT_ONCE, finishesAtShutdown: true });

  return {
    /** Does nothing if the outbox has it already. */
    add: ({ organizationId }: Live, { id, instanceId, kind }: DeliveryRow) =>
      db
        .transaction()
        .execute((tx) =>
          deliveries.add(tx, { id, organizationId, subject: String(instanceId), event: kind, body: null }),
        ),

    hurry: (instanceId: number) => db.transaction().execute((tx) => deliveries.hurry(tx, String(instanceId))),
  };
}
