import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../database.ts";
import { notFound } from "../errors.ts";
import type { Jobs } from "../jobs.ts";
import type { Outbound } from "../outbound.ts";
import { type PageRequest, pageOf, positionOf } from "../paging.ts";
import { type Attempt, asFailedAttempt, attemptPost, outcomeOf, type Post } from "./attempt.ts";

declare module "../database.ts" {
  interface Tables {
    deliveries: {
      seq: Generated<number>;
      id: string;
      organizationId: number;
      kind: string;
      /** The id of what it belongs to, which knows the URL. */
      subject: string;
      event: string;
      /** Null if the body is made anew for each attempt. */
      body: string | null;
      status: "pending" | "delivered" | "failed";
      attempts: Generated<number>;
      responseStatus: number | null;
      error: string | null;
      createdAt: number;
      /** When its day of retries began. A replay begins another. */
      queuedAt: number;
      nextAttemptAt: number | null;
    };
  }
}

declare module "../jobs.ts" {
  interface JobKinds {
    [kind: `${string}.delivery`]: { id: string };
  }
}

export type Outbox = ReturnType<typeof createOutbox>;
export type Deliveries = ReturnType<Outbox["define"]>;
export type Delivery = Selectable<Tables["deliveries"]>;

/** For a sender that has a log and rules of its own, as a channel does. The outbox holds it only until it has ended. */
export interface TrackedPost extends Post {
  /** Records an attempt in the sender's log, and says when the next is due, if there is to be one. */
  track(tx: Database, attempt: Attempt): Promise<number | undefined>;
}

/** What the outbox needs to know of one kind of delivery. */
export interface Sender {
  /** Asked for each attempt, so no URL or credential is kept here. Undefined if the subject is gone. */
  postFor(delivery: Delivery): Promise<Post | TrackedPost | undefined>;
  /** Called in the transaction that records an attempt. */
  attempted?(tx: Database, delivery: Delivery): Promise<unknown>;
  /** For each organization. */
  postsAtOnce?: number;
  /** A shutdown waits for a post that is under way, which would otherwise be cut off and repeated. */
  finishesAtShutdown?: boolean;
}

interface Needs {
  db: Database;
  jobs: Jobs;
  outbound: Outbound;
  /** How long a delivery that has ended can be listed and replayed. */
  keptMs: number;
}

const PRUNE_MS = 3_600_000;
const POSTS_AT_ONCE = 16;

const dueNow = () => ({ status: "pending", queuedAt: Date.now(), nextAttemptAt: Date.now() }) as const;
const drop = (tx: Database, id: string) => tx.deleteFrom("deliveries").where("id", "=", id).execute();

/** Posts results to the URLs that users gave, at least once, with retries for a day. */
export function createOutbox({ db, jobs, outbound, keptMs }: Needs) {
  jobs.every("prune deliveries", PRUNE_MS, () =>
    db
      .deleteFrom("deliveries")
      .where("queuedAt", "<", Date.now() - keptMs)
      .where("status", "!=", "pending")
      .execute(),
  );

  /** Makes one attempt, and says when the next is due. */
  async function deliver(sender: Sender, id: string, shutdown: AbortSignal) {
    const delivery = await db.selectFrom("deliveries").selectAll().where("id", "=", id).executeTakeFirst();
    if (delivery?.status !== "pending") return undefined;
    const post = await sender.postFor(delivery).catch(asFailedAttempt);
    if (!post) return void (await drop(db, id));

    const signal = sender.finishesAtShutdown ? undefined : shutdown;
    const attempt = "url" in post ? await attemptPost(outbound, post, signal).catch(asFailedAttempt) : post;
    const againAt = await ("track" in post ? track(post, id, attempt) : record(sender, delivery, attempt));
    return againAt === undefined ? undefined : { againAt };
  }

  function track(post: TrackedPost, id: string, attempt: Attempt) {
    return db.transaction().execute(async (tx) => {
      const againAt = await post.track(tx, attempt);
      if (againAt === undefined) await drop(tx, id);
      return againAt;
    });
  }

  async function record(sender: Sender, delivery: Delivery, attempt: Attempt) {
    const outcome = outcomeOf(attempt, delivery.queuedAt, Date.now());
    await db.transaction().execute(async (tx) => {
      const recorded = await tx
        .updateTable("deliveries")
        .set({ ...outcome, attempts: delivery.attempts + 1 })
        .where("id", "=", delivery.id)
        // A replay that came meanwhile stays due.
        .where("queuedAt", "=", delivery.queuedAt)
        .returningAll()
        .executeTakeFirst();
      if (recorded) await sender.attempted?.(tx, recorded);
    });
    return outcome.nextAttemptAt ?? undefined;
  }

  function define(kind: string, sender: Sender) {
    const job = `${kind}.delivery` as const;
    const schedule = (tx: Database, { id, organizationId }: Pick<Delivery, "id" | "organizationId">) =>
      jobs.add(tx, { kind: job, key: id, organizationId, payload: { id } });

    // What throws here is the database. A receiver's failures are counted in the delivery.
    jobs.handle(job, {
      attempts: Infinity,
      concurrency: sender.postsAtOnce ?? POSTS_AT_ONCE,
      run: ({ id }, shutdown) => deliver(sender, id, shutdown),
    });

    return {
      /** Call it in the transaction that makes the result. An id that is known already is not sent again. */
      async add(tx: Database, delivery: Pick<Delivery, "id" | "organizationId" | "subject" | "event" | "body">) {
        const row = { ...delivery, ...dueNow(), kind, createdAt: Date.now() };
        const added = await tx.insertInto("deliveries").orIgnore().values(row).returning("id").executeTakeFirst();
        if (added) await schedule(tx, delivery);
      },

      /** Tries a subject's waiting deliveries at once. */
      async hurry(tx: Database, subject: string) {
        const all = tx.selectFrom("deliveries").select(["id", "organizationId"]);
        const waiting = await all.where((row) => row.and({ kind, subject, status: "pending" })).execute();
        for (const delivery of waiting) await schedule(tx, delivery);
      },

      /** Sends it again, under the same id. */
      replay: (subject: string, id: string): Promise<Delivery> =>
        db.transaction().execute(async (tx) => {
          const delivery = await tx
            .updateTable("deliveries")
            .set(dueNow())
            .where((row) => row.and({ kind, subject, id }))
            .returningAll()
            .executeTakeFirstOrThrow(() => notFound("delivery", id));
          await schedule(tx, delivery);
          return delivery;
        }),

      /** Newest first. */
      async list(subject: string, page: PageRequest) {
        const all = db
          .selectFrom("deliveries")
          .selectAll()
          .where((row) => row.and({ kind, subject }))
          .orderBy("seq", "desc");
        const rest = page.cursor === undefined ? all : all.where("seq", "<", positionOf(page));
        return pageOf(await rest.limit(page.limit + 1).execute(), page);
      },
    };
  }

  return { define };
}
