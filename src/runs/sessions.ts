import type { Generated, Selectable } from "kysely";
import type { Actor } from "../accounts/access.ts";
import type { Database, Tables } from "../platform/database.ts";
import { notFound } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import { type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import type { Writer } from "./events.ts";

declare module "../platform/database.ts" {
  interface Tables {
    sessions: {
      seq: Generated<number>;
      id: string;
      agentId: string;
      title: string;
      /** The name of the end user who began it. Each run has its own. */
      endUser: string | null;
      /** The key, link or token that began it. */
      via: string | null;
      /** The fingerprint that continues it. There is none while a run is adding to it. */
      history: string | null;
      createdAt: number;
    };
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

export async function createSession(
  { tx, agentId, emit }: Writer,
  title: string,
  { id = newId("ses"), endUser, via }: { id?: string; endUser?: string; via?: string } = {},
): Promise<string> {
  await tx.insertInto("sessions").values({ id, agentId, title, endUser, via, createdAt: Date.now() }).execute();
  emit("session.created", { sessionId: id }, { title });
  return id;
}

/** Whichever of the organization's agents has it now. */
export const findSessionIn = (db: Database, organizationId: number, id: string): Promise<Session | undefined> =>
  db
    .selectFrom("sessions")
    .innerJoin("agents", "agents.id", "sessions.agentId")
    .selectAll("sessions")
    .where("sessions.id", "=", id)
    .where("organizationId", "=", organizationId)
    .executeTakeFirst();

/** For a credential that opens only the sessions that it began. */
export async function getOwnSession(db: Database, { organizationId, via }: Actor, id: string): Promise<Session> {
  const session = await findSessionIn(db, organizationId, id);
  if (session?.via !== via) throw notFound("session", id);
  return session;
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
