import { getAgent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import { pageOf, positionOf } from "../platform/paging.ts";
import { pendingAsks } from "./asks.ts";
import { lastEventId } from "./events.ts";
import type { Visit } from "./links.ts";
import { listMessages, type Message } from "./messages.ts";
import { getSession, recentSessions } from "./sessions.ts";
import { openRuns, type RunStatus } from "./store.ts";

/** A run as a chat shows it: what was asked, and the replies. */
export interface Turn {
  runId: string;
  status: RunStatus;
  messages: Message[];
  /** Why its model holds it up. Only a page that has followed its events knows. */
  delay?: string | undefined;
}

export type Snapshot = Awaited<ReturnType<typeof readSnapshot>>;
export type TurnPage = Awaited<ReturnType<typeof readTurns>>;
export type SessionPage = Awaited<ReturnType<typeof readSessions>>;

const MESSAGES_AT_ONCE = 60;
const SESSIONS_AT_ONCE = 100;

/** The messages before `cursor`, or the last ones, oldest first. The first turn may go on in the next page. */
export async function readTurns(
  db: Database,
  agentId: string,
  sessionId: string,
  cursor?: string,
  limit = MESSAGES_AT_ONCE,
) {
  const { items, nextCursor } = await listMessages(db, agentId, { sessionId, cursor, limit, order: "desc" });
  const messages = items.reverse();
  const runs = await db
    .selectFrom("runs")
    .select(["id as runId", "status"])
    .where("id", "in", [...new Set(messages.map(({ runId }) => runId))])
    .orderBy("seq")
    .execute();
  const turns = runs.map((run): Turn => ({ ...run, messages: messages.filter(({ runId }) => runId === run.runId) }));
  return { turns, nextCursor };
}

/** The sessions that a link opens, newest first. */
export async function readSessions(db: Database, { link }: Visit, cursor?: string) {
  let query = db.selectFrom("sessions").select(["seq", "id", "title"]).where("agentId", "=", link.agentId);
  if (link.sessionId !== null) query = query.where("id", "=", link.sessionId);
  if (cursor !== undefined) query = query.where("seq", "<", positionOf({ cursor }));
  const rows = await query
    .orderBy("seq", "desc")
    .limit(SESSIONS_AT_ONCE + 1)
    .execute();
  const { items, nextCursor } = pageOf(rows, { limit: SESSIONS_AT_ONCE });
  return { sessions: items.map(({ id, title }) => ({ id, title })), nextCursor };
}

/**
 * All that the page shows, read at one instant, so that the events after `lastEventId` continue it exactly.
 * It holds the messages of one session: the newest if `sessionId` is undefined, and none if it is null.
 */
export function readSnapshot(db: Database, visit: Visit, sessionId: string | null | undefined) {
  const { link, agent } = visit;
  const isOpened = (item: { sessionId: string }) => (link.sessionId ?? item.sessionId) === item.sessionId;

  return db.connection().execute(async (held) => {
    const [session] =
      sessionId === undefined
        ? await recentSessions(held, agent.id, 1)
        : [sessionId === null ? undefined : await getSession(held, agent.id, sessionId)];
    const open = (await openRuns(held, agent.id)).filter(isOpened);
    // Queued messages must not crowd out the reply that is still being written.
    const limit = MESSAGES_AT_ONCE + open.length;
    return {
      status: (await getAgent(held, agent.organizationId, agent.id)).status,
      session: session ? { id: session.id, title: session.title } : null,
      history: session
        ? await readTurns(held, agent.id, session.id, undefined, limit)
        : { turns: [], nextCursor: null },
      list: await readSessions(held, visit),
      openRuns: open.map(({ id, sessionId }) => ({ id, sessionId })),
      asks: (await pendingAsks(held, agent.id)).filter(isOpened),
      lastEventId: await lastEventId(held, agent.id),
    };
  });
}
