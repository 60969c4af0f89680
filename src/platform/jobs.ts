import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Generated, type Selectable, sql } from "kysely";
import { waitMs } from "./backoff.ts";
import type { Database, Tables } from "./database.ts";
import type { Log } from "./log.ts";
import { type Recurring, recurringHandler, scheduleRecurring } from "./recurring.ts";

declare module "./database.ts" {
  interface Tables {
    jobs: {
      id: Generated<number>;
      organizationId: number | null;
      kind: string;
      key: string;
      payload: string;
      runAt: number;
      failures: Generated<number>;
    };
  }
}

/** Each folder adds its kinds of job to this interface, with the payload that each carries. */
// biome-ignore lint/suspicious/noEmptyInterface: it is filled in by declaration merging
export interface JobKinds {}

export interface Job<Kind extends keyof JobKinds> {
  kind: Kind;
  /** A kind has one job for each key, which never runs twice at once. */
  key: string;
  /** Null for the installation's own work. */
  organizationId: number | null;
  payload: JobKinds[Kind];
}

export interface Handler<Payload> {
  /**
   * Runs at least once, so it must be harmless to repeat. Throwing leads to a retry; returning a time runs the job
   * again then. `signal` fires at shutdown: a job that throws after that runs again at the next start.
   */
  run(payload: Payload, signal: AbortSignal): Promise<{ againAt: number } | undefined>;
  /** Called when the last attempt has failed. */
  giveUp?(payload: Payload, error: unknown): Promise<unknown>;
  attempts?: number;
  /** The wait before the first retry. Each later one is twice as long, up to an hour. */
  backoffMs?: number;
  /** For each organization, so that no backlog holds up another's jobs. */
  concurrency?: number;
}

export type Jobs = ReturnType<typeof createJobs>;
type Row = Selectable<Tables["jobs"]>;

const DEFAULTS = { attempts: 8, backoffMs: 1000, concurrency: 8 };
const MAX_BACKOFF_MS = 3_600_000;
/** Also the longest that a change of the clock goes unnoticed. */
const PAUSE_MS = 30_000;

/** All background work, in one table, so that none is lost in a restart. */
export function createJobs({ db, log }: { db: Database; log: Log }) {
  const handlers = new Map<string, Handler<unknown> & typeof DEFAULTS>();
  const recurring = new Map<string, Recurring>();
  const running = new Map<Row, Promise<void>>();
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  let passes: Promise<void> | undefined;
  let timer: NodeJS.Timeout | undefined;
  let wakeAt = Infinity;

  function wake(ms = 0) {
    if (!passes || closing.signal.aborted || Date.now() + ms >= wakeAt) return;
    clearTimeout(timer);
    wakeAt = Date.now() + ms;
    timer = setTimeout(() => {
      wakeAt = Infinity;
      passes = passes?.then(startDue).catch((err) => {
        log.warn({ err }, "could not read the jobs");
        wake(PAUSE_MS);
      });
    }, ms).unref();
  }

  /** The earliest job that nothing but its time holds back. */
  function next(): Promise<Row | undefined> {
    const busy = [...running.keys()];
    const laneOf = (job: Row) => `${job.kind} ${job.organizationId ?? ""}`;
    const counts = new Map<string, number>();
    for (const lane of busy.map(laneOf)) counts.set(lane, (counts.get(lane) ?? 0) + 1);
    const full = busy.filter((job) => counts.get(laneOf(job)) === handlers.get(job.kind)?.concurrency);
    const listOf = (items: string[]) => sql<string>`(select value from json_each(${JSON.stringify(items)}))`;
    return db
      .selectFrom("jobs")
      .selectAll()
      .where(sql`+kind`, "in", listOf([...handlers.keys()]))
      .where(sql`kind || ' ' || key`, "not in", listOf(busy.map(({ kind, key }) => `${kind} ${key}`)))
      .where(sql`kind || ' ' || ifnull(organizationId, '')`, "not in", listOf(full.map(laneOf)))
      .orderBy("runAt")
      .orderBy("id")
      .limit(1)
      .executeTakeFirst();
  }

  async function startDue(): Promise<void> {
    while (true) {
      const job = await next();
      if (closing.signal.aborted) return;
      const wait = job ? job.runAt - Date.now() : PAUSE_MS;
      if (!job || wait > 0) return wake(Math.min(wait, PAUSE_MS));
      const done = attempt(job).catch(async (err) => {
        // The job is still due, and would run again at once for as long as the disk is full.
        log.error({ err, kind: job.kind }, "could not record the end of a job");
        await sleep(PAUSE_MS, undefined, { signal: closing.signal }).catch(() => {});
      });
      running.set(
        job,
        done.then(() => {
          running.delete(job);
          wake();
        }),
      );
    }
  }

  /** A job that was replaced meanwhile has a new id, so what is written here leaves it alone. */
  async function attempt({ id, kind, payload, failures }: Row): Promise<void> {
    const handler = handlers.get(kind);
    let again: { runAt: number; failures: number } | undefined;
    try {
      const outcome = await handler?.run(JSON.parse(payload), closing.signal);
      if (outcome) again = { runAt: Math.round(outcome.againAt), failures: 0 };
    } catch (err) {
      if (closing.signal.aborted || !handler) return;
      log.warn({ err, kind, attempt: failures + 1 }, "a job failed");
      const wait = waitMs({ firstMs: handler.backoffMs, longestMs: MAX_BACKOFF_MS }, failures);
      if (failures + 1 < handler.attempts) again = { runAt: Date.now() + wait, failures: failures + 1 };
      else await handler.giveUp?.(JSON.parse(payload), err);
    }
    if (again) await db.updateTable("jobs").set(again).where("id", "=", id).execute();
    else await db.deleteFrom("jobs").where("id", "=", id).execute();
  }

  function handle<Kind extends keyof JobKinds>(kind: Kind, handler: Handler<JobKinds[Kind]>): void {
    handlers.set(kind, { ...DEFAULTS, ...handler });
    wake();
  }
  handle("recurring", recurringHandler(recurring, log));

  return {
    handle,

    /** Declares the installation's own work that comes round. Call it before `open`. */
    every(name: string, everyMs: number, task: Recurring["task"], { atStart = false } = {}): void {
      recurring.set(name, { everyMs, atStart, task });
    },

    /**
     * Call it in the transaction that makes the work necessary. It replaces a job with the same key; if that one is
     * running, the new one follows it.
     */
    async add<Kind extends keyof JobKinds>(tx: Database, job: Job<Kind>, runAt = Date.now()): Promise<void> {
      await tx
        .replaceInto("jobs")
        .values({ ...job, payload: JSON.stringify(job.payload), runAt: Math.round(runAt) })
        .execute();
      wake();
    },

    /** A run in progress goes on to its end, and is not repeated. */
    async cancel(tx: Database, kind: keyof JobKinds, key: string): Promise<void> {
      await tx.deleteFrom("jobs").where("kind", "=", kind).where("key", "=", key).execute();
    },

    async open() {
      // A server must start on a full disk. The rows of its last start are still there.
      await scheduleRecurring(db, recurring).catch((err) => log.warn({ err }, "could not schedule recurring work"));
      passes = Promise.resolve();
      wake();
    },

    async close() {
      closing.abort();
      clearTimeout(timer);
      await passes;
      await Promise.all(running.values());
    },
  };
}
