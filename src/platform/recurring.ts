import type { Database } from "./database.ts";
import type { Handler } from "./jobs.ts";
import type { Log } from "./log.ts";

declare module "./jobs.ts" {
  interface JobKinds {
    recurring: { name: string };
  }
}

export interface Recurring {
  /** From the end of one run to the start of the next. */
  everyMs: number;
  /** Whether it also runs at each start of the server. Otherwise a restart neither hurries it nor puts it off. */
  atStart: boolean;
  task(shutdown: AbortSignal): Promise<unknown>;
}

/** The handler of all recurring work. A run that fails is not retried: the next one comes at its usual time. */
export const recurringHandler = (all: Map<string, Recurring>, log: Log): Handler<{ name: string }> => ({
  concurrency: Infinity,
  async run({ name }, shutdown) {
    const work = all.get(name);
    // It belongs to another version of the server.
    if (!work) return undefined;
    try {
      await work.task(shutdown);
    } catch (err) {
      if (shutdown.aborted) throw err;
      log.warn({ err, name }, "recurring work failed");
    }
    return { againAt: Date.now() + work.everyMs };
  },
});

/** Gives each its row in the job table. One that is there keeps its time, unless that is too far off. */
export function scheduleRecurring(db: Database, all: Map<string, Recurring>): Promise<void> {
  return db.transaction().execute(async (tx) => {
    for (const [name, { everyMs, atStart }] of all) {
      const runAt = Date.now() + (atStart ? 0 : everyMs);
      await tx
        .insertInto("jobs")
        .values({ kind: "recurring", key: name, payload: JSON.stringify({ name }), runAt })
        .onConflict((known) => known.columns(["kind", "key"]).doUpdateSet({ runAt }).where("runAt", ">", runAt))
        .execute();
    }
  });
}
