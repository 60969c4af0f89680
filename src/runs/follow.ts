import type { Database } from "../platform/database.ts";
import { HangarError } from "../platform/errors.ts";
import type { StoredEvent } from "./events.ts";
import type { Run } from "./store.ts";

/** The place in the log just before the run was queued. It is sought from the end, where a run that is followed lies. */
export async function startOfRun(db: Database, { agentId, id }: Run): Promise<number> {
  const queued = await db
    .selectFrom("events")
    .select("id")
    .where("agentId", "=", agentId)
    .where("runId", "=", id)
    .where("type", "=", "run.queued")
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
  if (!queued) throw new HangarError(410, "events_expired", `The events of ${id} have expired. Read the run itself.`);
  return queued.id - 1;
}

export async function* followRun(batches: AsyncIterable<StoredEvent[]>, runId: string): AsyncGenerator<StoredEvent[]> {
  for await (const batch of batches) {
    const events = batch.filter((event) => event.runId === runId);
    if (events.length > 0) yield events;
    if (events.some(({ type }) => type === "run.finished")) return;
  }
}
