import type { Generated } from "kysely";
import type { Database, Tables } from "../../platform/database.ts";
import { forbidden, invalid, notFound } from "../../platform/errors.ts";
import { newProtocolId } from "./ids.ts";
import type { Session } from "./sessions.ts";
import { MAX_TOKENS } from "./uploads.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    attachments: {
      id: string;
      appId: number;
      user: string;
      name: string;
      mimeType: string;
      size: number;
      tokens: number;
      createdAt: number;
      /** A document's text, or a picture in base64. The file itself is not kept. */
      content: string;
    };
    sessionAttachments: { seq: Generated<number>; sessionId: string; attachmentId: string; active: 0 | 1 };
  }
}

export interface AttachmentChanges {
  include: string[];
  exclude: string[];
}

export const MAX_ACTIVE_FILES = 10;
const MAX_FILES_PER_USER = 200;
/** A model call may carry 32 MB, and base64 adds a third. */
const MAX_ACTIVE_PICTURE_MB = 15;
const UNUSED_MS = 86_400_000;

export const isPicture = ({ mimeType }: { mimeType: string }) => mimeType.startsWith("image/");

export function addAttachment(db: Database, file: Omit<Tables["attachments"], "id" | "createdAt">) {
  const { appId, user } = file;
  return db.transaction().execute(async (tx) => {
    const held = tx.selectFrom("attachments").select("id");
    if ((await held.where((row) => row.and({ appId, user })).execute()).length >= MAX_FILES_PER_USER) {
      throw invalid("too_many_files", `A user can have ${MAX_FILES_PER_USER} attachments. Delete one first.`);
    }
    const attachment = { ...file, id: newProtocolId("f"), createdAt: Date.now() };
    await tx.insertInto("attachments").values(attachment).execute();
    return attachment;
  });
}

async function requireAttachment(db: Database, appId: number, id: string, user: string | undefined) {
  const found = await db
    .selectFrom("attachments")
    .select("user")
    .where((row) => row.and({ appId, id }))
    .executeTakeFirstOrThrow(() => notFound("attachment", id));
  if ((user ?? found.user) !== found.user) throw forbidden("not_file_owner", `${id} belongs to another user.`);
}

/** With `user`, only if it is theirs. */
export async function deleteAttachment(db: Database, appId: number, id: string, user: string | undefined) {
  await requireAttachment(db, appId, id, user);
  await db.deleteFrom("attachments").where("id", "=", id).execute();
}

/** All that were ever included in the session, oldest first. */
export const attachmentsOf = (db: Database, { id }: Session) =>
  db
    .selectFrom("sessionAttachments")
    .innerJoin("attachments", "attachments.id", "attachmentId")
    .select(["id", "name", "mimeType", "size", "tokens", "active"])
    .where("sessionId", "=", id)
    .orderBy("seq")
    .execute();

/** Returns those that are active afterwards. Call it in a transaction. */
export async function changeAttachments(tx: Database, session: Session, { include, exclude }: AttachmentChanges) {
  const sessionId = session.id;
  for (const attachmentId of include) {
    if (exclude.includes(attachmentId)) throw invalid("invalid_request", `${attachmentId} is included and excluded.`);
    await requireAttachment(tx, session.appId, attachmentId, session.user);
    await tx
      .insertInto("sessionAttachments")
      .values({ sessionId, attachmentId, active: 1 })
      .onConflict((clash) => clash.doUpdateSet({ active: 1 }))
      .execute();
  }
  if (exclude.length > 0) {
    const listed = tx.updateTable("sessionAttachments").where("sessionId", "=", sessionId);
    await listed.where("attachmentId", "in", exclude).set({ active: 0 }).execute();
  }

  const active = (await attachmentsOf(tx, session)).filter((file) => file.active);
  const tokens = active.reduce((sum, file) => sum + file.tokens, 0);
  const pictureMb = active.filter(isPicture).reduce((sum, file) => sum + file.size, 0) / 1024 / 1024;
  const passed =
    (active.length > MAX_ACTIVE_FILES && `${MAX_ACTIVE_FILES} files`) ||
    (tokens > MAX_TOKENS && `${MAX_TOKENS} tokens of files`) ||
    (pictureMb > MAX_ACTIVE_PICTURE_MB && `${MAX_ACTIVE_PICTURE_MB} MB of pictures`);
  if (passed) throw invalid("too_many_attachments", `A session can have ${passed} active. Exclude some.`);
  return active;
}

/** In the order of `ids`, less those that were deleted. */
export async function readAttachments(db: Database, ids: string[]) {
  const files = ids.length > 0 ? await db.selectFrom("attachments").selectAll().where("id", "in", ids).execute() : [];
  return files.sort((a, b) => ids.indexOf(a.id) - ids.indexOf(b.id));
}

/** Those over a day old that no open session lists. */
export async function clearUnusedAttachments(db: Database, now = Date.now()): Promise<void> {
  const listed = db
    .selectFrom("sessionAttachments")
    .innerJoin("protocolSessions", "protocolSessions.id", "sessionId")
    .select("attachmentId")
    .where("endedAt", "is", null);
  await db
    .deleteFrom("attachments")
    .where("createdAt", "<", now - UNUSED_MS)
    .where("id", "not in", listed)
    .execute();
}
