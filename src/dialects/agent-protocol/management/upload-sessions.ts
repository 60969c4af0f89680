import { randomUUID } from "node:crypto";
import type { Actor } from "../../../accounts/access.ts";
import type { Uploads } from "../../../catalog/knowledge/uploads.ts";
import { createTurns } from "../../../platform/concurrency.ts";
import type { Database } from "../../../platform/database.ts";
import { HangarError } from "../../../platform/errors.ts";
import { idFrom } from "../../../platform/ids.ts";
import type { Platform } from "../../../platform/platform.ts";
import { type Arriving, createChunks } from "./chunks.ts";

export interface UploadSession {
  id: string;
  organizationId: number;
  context: string;
  name: string;
  size: number;
  totalChunks: number;
  completed: number;
  expiresAt: number;
}

declare module "../../../platform/database.ts" {
  interface Tables {
    uploadSessions: UploadSession;
  }
}

export type UploadSessions = ReturnType<typeof createUploadSessions>;

const LIFE_MS = 86_400_000;
const MAX_OPEN = 100;

const sessionsOf = (db: Database, organizationId: number) =>
  db.selectFrom("uploadSessions").selectAll().where("organizationId", "=", organizationId);

export const fileIdOf = ({ id }: UploadSession) => idFrom("file", id);

/** Uploads in chunks. */
export function createUploadSessions(platform: Pick<Platform, "db" | "settings">, uploads: Uploads) {
  const { db } = platform;
  const chunks = createChunks(platform);
  const turns = createTurns();

  async function get(organizationId: number, id: string): Promise<UploadSession> {
    const session = await sessionsOf(db, organizationId).where("id", "=", id).executeTakeFirst();
    if (session && session.expiresAt > Date.now()) return session;
    throw new HangarError(404, "upload_session_not_found", `There is no upload session "${id}". One lasts a day.`);
  }

  const markCompleted = ({ id }: UploadSession) =>
    db.updateTable("uploadSessions").set({ completed: 1 }).where("id", "=", id).execute();

  /** Frees the chunks. The session stays until it expires, so that completing it again gives the same answer. */
  async function release(session: UploadSession): Promise<void> {
    await markCompleted(session);
    await chunks.clear(session);
  }

  async function drop(session: UploadSession): Promise<void> {
    await chunks.clear(session);
    await db.deleteFrom("uploadSessions").where("id", "=", session.id).execute();
  }

  /** Calls `finish`, which must be harmless to repeat, once every chunk is there. */
  const complete = <Value>({ organizationId, id }: UploadSession, finish: () => Promise<Value>) =>
    turns.take(id, async () => {
      const session = await get(organizationId, id);
      if (!session.completed) await chunks.requireAll(session);
      const value = await finish();
      await markCompleted(session);
      return value;
    });

  return {
    get,
    complete,
    release,
    read: chunks.read,

    /** The declared size counts against the organization's quota from now on, so that no chunk is sent in vain. */
    start: (organizationId: number, file: Pick<UploadSession, "context" | "name" | "size" | "totalChunks">) =>
      db.transaction().execute(async (tx) => {
        const unexpired = sessionsOf(tx, organizationId).where("expiresAt", ">", Date.now());
        const open = await unexpired.where("completed", "=", 0).execute();
        if (open.length >= MAX_OPEN)
          throw new HangarError(429, "too_many_uploads", `An organization may have ${MAX_OPEN} unfinished uploads.`);
        const promised = open.reduce((sum, { size }) => sum + size, file.size);
        await uploads.checkQuota(tx, organizationId, promised);
        const session = { ...file, id: randomUUID(), organizationId, completed: 0, expiresAt: Date.now() + LIFE_MS };
        await tx.insertInto("uploadSessions").values(session).execute();
        return session;
      }),

    put: (session: UploadSession, arriving: Arriving) =>
      chunks.put(session, arriving, (task) => turns.take(session.id, task)),

    toFile: (actor: Actor, session: UploadSession) =>
      complete(session, async () => {
        const id = fileIdOf(session);
        if ((await get(actor.organizationId, session.id)).completed) return uploads.get(actor.organizationId, id);
        const upload = await uploads.add(actor, session.name, chunks.read(session), { id, maxBytes: session.size });
        await release(session);
        return upload;
      }),

    /** Gives up an unfinished upload. */
    cancel: ({ organizationId, id }: UploadSession) =>
      turns.take(id, async () => {
        const session = await get(organizationId, id);
        if (session.completed) throw new HangarError(409, "upload_completed", "This upload is complete.");
        await drop(session);
      }),

    /** Clears what was abandoned. */
    async sweep(isInUse: (session: UploadSession) => Promise<boolean>): Promise<void> {
      for (const session of await db
        .selectFrom("uploadSessions")
        .selectAll()
        .where("expiresAt", "<", Date.now())
        .execute())
        if (!(await isInUse(session))) await turns.take(session.id, () => drop(session));
    },
  };
}
