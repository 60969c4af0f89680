import type { Database } from "../platform/database.ts";
import type { EventData, EventType } from "./event-types.ts";

declare module "../platform/database.ts" {
  interface Tables {
    /** How far an agent's log has got, and how much of its supervisor's reports that covers. */
    logs: { agentId: string; lastEventId?: number; bootId?: string | null; lastReport?: number };
    events: EventRow & { agentId: string; createdAt: number };
  }
}

interface EventRow {
  id: number;
  type: EventType;
  sessionId: string | null;
  runId: string | null;
  data: string;
}

/** An event, serialized once for all who read it. `json` is an `AgentEvent`. */
export interface StoredEvent extends Omit<EventRow, "data"> {
  json: string;
}

/** A transaction on one agent's conversations. What it emits is stored with its changes, or not at all. */
export interface Writer {
  tx: Database;
  agentId: string;
  emit<Type extends EventType>(type: Type, about: { sessionId?: string; runId?: string }, data: EventData[Type]): void;
}

export type EventLog = ReturnType<typeof createEventLog>;

const READ_AT_ONCE = 200;
const PRUNED_AT_ONCE = 5000;

const store = ({ data, ...head }: EventRow): StoredEvent => ({
  ...head,
  json: `${JSON.stringify(head).slice(0, -1)},"data":${data}}`,
});

export function createEventLog(db: Database) {
  const listeners: ((agentId: string, events: StoredEvent[]) => void)[] = [];
  const recorders: ((tx: Database, agentId: string, events: StoredEvent[]) => Promise<void>)[] = [];

  return {
    onCommit: (listener: (typeof listeners)[number]) => void listeners.push(listener),
    /** For what must be stored with the events or not at all. It runs in their transaction. */
    onAppend: (recorder: (typeof recorders)[number]) => void recorders.push(recorder),

    async write<Result>(agentId: string, change: (writer: Writer) => Promise<Result>): Promise<Result> {
      const emitted: Omit<EventRow, "id">[] = [];
      const emit: Writer["emit"] = (type, { sessionId = null, runId = null }, data) =>
        void emitted.push({ type, sessionId, runId, data: JSON.stringify(data) });

      const [result, events] = await db.transaction().execute(async (tx) => {
        const result = await change({ tx, agentId, emit });
        const events = (await append(tx, agentId, emitted)).map(store);
        for (const record of recorders) await record(tx, agentId, events);
        return [result, events] as const;
      });
      if (events.length > 0) for (const listener of listeners) listener(agentId, events);
      return result;
    },
  };
}

async function append(tx: Database, agentId: string, emitted: Omit<EventRow, "id">[]): Promise<EventRow[]> {
  if (emitted.length === 0) return [];
  const before = await lastEventId(tx, agentId);
  const rows = emitted.map((event, index) => ({ id: before + index + 1, ...event }));
  for (const row of rows)
    await tx
      .insertInto("events")
      .values({ agentId, ...row, createdAt: Date.now() })
      .execute();
  await updateLog(tx, agentId, { lastEventId: before + rows.length });
  return rows;
}

export async function updateLog(
  tx: Database,
  agentId: string,
  values: { lastEventId: number } | { bootId: string; lastReport: number },
) {
  await tx
    .insertInto("logs")
    .values({ agentId, ...values })
    .onConflict((conflict) => conflict.doUpdateSet(values))
    .execute();
}

const logOf = (db: Database, agentId: string) =>
  db.selectFrom("logs").selectAll().where("agentId", "=", agentId).executeTakeFirst();

export const lastEventId = async (db: Database, agentId: string) => (await logOf(db, agentId))?.lastEventId ?? 0;

/** The number of the last stored report from this boot of the supervisor. */
export async function lastReport(db: Database, agentId: string, bootId: string): Promise<number> {
  const log = await logOf(db, agentId);
  return log?.bootId === bootId ? (log.lastReport ?? 0) : 0;
}

/** The next events after `after`: at least one if there are any, and otherwise no more than fit in `maxLength`. */
export async function readEvents(
  db: Database,
  agentId: string,
  after: number,
  maxLength: number,
): Promise<StoredEvent[]> {
  const following = db.selectFrom("events").where("agentId", "=", agentId).where("id", ">", after).orderBy("id");
  const sizes = await following
    .select(({ fn }) => fn<number>("octet_length", ["data"]).as("size"))
    .limit(READ_AT_ONCE)
    .execute();
  let total = 0;
  const fitting = sizes.filter(({ size }) => (total += size) <= maxLength).length;
  const rows = await following
    .select(["id", "type", "sessionId", "runId", "data"])
    .limit(Math.max(1, fitting))
    .execute();
  return rows.map(store);
}

/** Leaves the first of a session's events, without its title: a log that began later would look expired. */
export async function eraseEventsOf(tx: Database, agentId: string, sessionId: string): Promise<void> {
  const first = await tx
    .selectFrom("events")
    .select("id")
    .where("agentId", "=", agentId)
    .where("sessionId", "=", sessionId)
    .orderBy("id")
    .limit(1)
    .executeTakeFirst();
  if (!first) return;
  const ofSession = tx.deleteFrom("events").where("agentId", "=", agentId).where("sessionId", "=", sessionId);
  await ofSession.where("id", ">", first.id).execute();
  await tx
    .updateTable("events")
    .set({ type: "session.created", runId: null, data: JSON.stringify({ title: "" }) })
    .where("agentId", "=", agentId)
    .where("id", "=", first.id)
    .execute();
}

/** Removes old events, a few at a time so that other work gets its turn. Messages keep the history. */
export async function pruneEvents(db: Database, before: number): Promise<void> {
  for (;;) {
    // Rows are in order of age, so the oldest are found without an index.
    const oldest = db
      .selectFrom("events")
      .select(({ eb }) => eb.ref("rowid" as "id").as("row"))
      .orderBy("row")
      .limit(PRUNED_AT_ONCE);
    const { numDeletedRows } = await db
      .deleteFrom("events")
      .where("rowid" as "id", "in", oldest)
      .where("createdAt", "<", before)
      .executeTakeFirst();
    if (numDeletedRows < PRUNED_AT_ONCE) return;
    await new Promise(setImmediate);
  }
}
