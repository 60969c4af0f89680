import type { Database } from "../platform/database.ts";
import { lastEventId } from "./events.ts";
import { listMessages, type MessageFilter } from "./messages.ts";
import { getSession } from "./sessions.ts";

/** Messages, and the place in the log that they stand at. Both are read at one instant, so no delta is lost or doubled. */
export function readHistory(db: Database, agentId: string, filter: MessageFilter) {
  // Holding the one connection keeps writers out, without the write lock that a transaction would take.
  return db.connection().execute(async (held) => {
    if (filter.sessionId !== undefined) await getSession(held, agentId, filter.sessionId);
    const { items, nextCursor } = await listMessages(held, agentId, filter);
    return { messages: items, nextCursor, lastEventId: await lastEventId(held, agentId) };
  });
}
