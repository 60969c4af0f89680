import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { notFound } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import { type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import type { Writer } from "./events.ts";

declare module "../platform/database.ts" {
  interface Tables {
    sessions: { seq: Generated<number>; id: string; agentId: string; title: string; createdAt: number };
  }
}

export type Session = Selectable<Tables["sessions"]>;

const TITLE_LENGTH = 60;

export function titleFrom(message: string): string {
  const characters = [
    ...message
      .trim()
      .slice(0, 4 * TITLE_LENGTH)
      .replace(/\s+/g, " ")
      .toWellFormed(),
  ];
  return characters.length > TITLE_LENGTH ? `${characters.slice(0, TITLE_LENGTH - 1).join("")}…` : characters.join("");
}

export async function createSession({ tx, agentId, emit }: Writer, title: string, id = newId("ses")): Promise<string> {
  await tx.insertInto("sessions").values({ id, agentId, title, createdAt: Date.now() }).execute();
  emit("session.created", { sessionId: id }, { title });
  return id;
}

const sessionsOf = (db: Database, agentId: string) =>
  db.selectFrom("sessions").selectAll().where("agentId", "=", agentId);

export function getSession(db: Database, agentId: string, id: string): Promise<Session> {
  return sessionsOf(db, agentId)
    .where("id", "=", id)
    .executeTakeFirstOrThrow(() => notFound("session", id));
}

/** Oldest first. */
export async function listSessions(db: Database, agentId: string, page: PageRequest) {
  const query = sessionsOf(db, agentId).where("seq", ">", positionOf(page));
  return pageOf(
    await query
      .orderBy("seq")
      .limit(page.limit + 1)
      .execute(),
    page,
  );
}

/** The newest `count`, oldest first. */
export async function recentSessions(db: Database, agentId: string, count: number): Promise<Session[]> {
  return (await sessionsOf(db, agentId).orderBy("seq", "desc").limit(count).execute()).reverse();
}
