import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import type { Database } from "../platform/database.ts";
import { conflict } from "../platform/errors.ts";
import { type EventLog, eraseEventsOf } from "./events.ts";
import { getSession, type Session } from "./sessions.ts";
import { openRuns } from "./store.ts";

declare module "../platform/database.ts" {
  interface Tables {
    /** Sessions that the agent's harness has yet to forget. */
    deletedSessions: { agentId: string; sessionId: string };
  }
}

export function createSessionChanges(log: EventLog) {
  return {
    renameSession: (agentId: string, sessionId: string, title: string): Promise<Session> =>
      log.write(agentId, async ({ tx, emit }) => {
        const session = await getSession(tx, agentId, sessionId);
        await tx.updateTable("sessions").set({ title }).where("id", "=", sessionId).execute();
        emit("session.renamed", { sessionId }, { title });
        return { ...session, title };
      }),

    /** Its runs, messages and links go with it. What it cost stays on record. */
    deleteSession: (actor: Actor, agentId: string, sessionId: string): Promise<void> =>
      log.write(agentId, async ({ tx, emit }) => {
        await getSession(tx, agentId, sessionId);
        if ((await openRuns(tx, agentId)).some((run) => run.sessionId === sessionId))
          throw conflict(
            "session_busy",
            "This session is still at work. Stop it, or let it finish, and then delete it.",
          );
        await tx.deleteFrom("asks").where("agentId", "=", agentId).where("sessionId", "=", sessionId).execute();
        await tx.deleteFrom("sessions").where("id", "=", sessionId).execute();
        await eraseEventsOf(tx, agentId, sessionId);
        await tx.insertInto("deletedSessions").orIgnore().values({ agentId, sessionId }).execute();
        await audit(tx, actor, "session.deleted", sessionId, { agentId });
        emit("session.deleted", { sessionId }, {});
      }),
  };
}

export async function sessionsToForget(db: Database, agentId: string): Promise<string[]> {
  const rows = await db.selectFrom("deletedSessions").select("sessionId").where("agentId", "=", agentId).execute();
  return rows.map(({ sessionId }) => sessionId);
}

export async function markForgotten(db: Database, agentId: string, sessionId: string): Promise<void> {
  await db.deleteFrom("deletedSessions").where("agentId", "=", agentId).where("sessionId", "=", sessionId).execute();
}
