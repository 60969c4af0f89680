import { createChanges } from "../platform/concurrency.ts";
import type { Database } from "../platform/database.ts";
import { HangarError } from "../platform/errors.ts";
import type { Part } from "../sandbox/link/protocol.ts";
import type { AgentEvent } from "./event-types.ts";
import type { EventLog, StoredEvent } from "./events.ts";
import type { Feeds } from "./feeds.ts";
import { applyToParts, type Progress, progressOf } from "./parts.ts";
import { type Run, reloadRun } from "./store.ts";

/** One event of a run, with all of the run's parts after it and what it added to them. */
export interface Update {
  event: AgentEvent;
  parts: Part[];
  progress: Progress[];
}

/** The longest that a timer can be set for. */
export const UNTIL_IT_ENDS = 2 ** 31 - 1;

/** The place in the log just before the run was queued. It is sought from the end, where a run that is followed lies. */
export async function startOfRun(db: Database, { agentId, id }: Pick<Run, "agentId" | "id">): Promise<number> {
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

/** One run's share of its agent's events, still serialized, up to its end. */
export async function* eventsOfRun(batches: AsyncIterable<StoredEvent[]>, runId: string) {
  for await (const batch of batches) {
    const events = batch.filter((event) => event.runId === runId);
    if (events.length > 0) yield events;
    if (events.some(({ type }) => type === "run.finished")) return;
  }
}

export function createFollowing({ db, log, feeds }: { db: Database; log: EventLog; feeds: Feeds }) {
  const endings = createChanges();
  log.onCommit((_, events) => {
    for (const { type, runId } of events) if (type === "run.finished" && runId) endings.announce(runId);
  });

  return {
    /** From `run.queued` to `run.finished`. It ends early on `signal`, at shutdown, and when the agent is deleted. */
    async *follow(run: Pick<Run, "agentId" | "id">, signal: AbortSignal): AsyncGenerator<Update> {
      let parts: Part[] = [];
      const batches = feeds.follow(run.agentId, await startOfRun(db, run), signal);
      for await (const batch of eventsOfRun(batches, run.id)) {
        for (const { json } of batch) {
          const event: AgentEvent = JSON.parse(json);
          const before = parts;
          parts = applyToParts(before, event);
          yield { event, parts, progress: progressOf(before, parts) };
        }
      }
    },

    /** The run once it has ended, or as it is when time is up or `signal` fires. It may have moved to another agent. */
    async wait(run: Pick<Run, "id">, ms: number, signal?: AbortSignal): Promise<Run> {
      async function ended() {
        const current = await reloadRun(db, run);
        return current.endedAt === null ? undefined : current;
      }
      return (await endings.until(run.id, ended, ms, signal)) ?? reloadRun(db, run);
    },
  };
}
