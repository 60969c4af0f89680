import type { Database } from "../../platform/database.ts";
import { type PageRequest, pageOf, positionOf } from "../../platform/paging.ts";
import type { Platform } from "../../platform/platform.ts";
import { FILE_DAYS } from "./files.ts";
import { contentOf } from "./inbox/messages.ts";
import type { Instance } from "./instances/store.ts";
import { parcelOf } from "./outbox/deliveries.ts";

const DAY_MS = 86_400_000;
const EXCERPT_LENGTH = 500;
/** Platforms repeat a message for up to a week, and it must be recognized for that long. */
const MIN_RETENTION_DAYS = 8;

const excerpt = (text: string) =>
  text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH).toWellFormed()}…` : text;

/** They are for their sender, and any member can read this history. */
const withoutConsentLinks = (text: string) => text.replace(/\/r\/[\w\\-]{32,}/g, "/r/…");

/** An instance's messages, newest first, each with what was sent back. */
export async function listHistory(db: Database, instance: Instance, page: PageRequest) {
  const rows = await db
    .selectFrom("channelMessages")
    .leftJoin("runs", "runs.id", "channelMessages.runId")
    .selectAll("channelMessages")
    .select(["agentId", "sessionId"])
    .where("instanceId", "=", instance.id)
    .$if(page.cursor !== undefined, (query) => query.where("channelMessages.seq", "<", positionOf(page)))
    .orderBy("channelMessages.seq", "desc")
    .limit(page.limit + 1)
    .execute();
  const { items, nextCursor } = pageOf(rows, page);
  const seqs = items.map(({ seq }) => seq);
  const deliveries = await db
    .selectFrom("channelDeliveries")
    .selectAll()
    .where("messageSeq", "in", seqs)
    .orderBy("seq")
    .execute();

  const messages = items.map((row) => {
    const { seq, status, error, userId, agentId, sessionId, runId } = row;
    const { text, sender, files } = contentOf(instance, row);
    return {
      ...{ id: seq, status, error, userId, agentId, sessionId, runId },
      sender: sender ? { id: sender.id, name: sender.name ?? null } : null,
      text: excerpt(text),
      files: files.map(({ name }) => name),
      receivedAt: new Date(row.createdAt).toISOString(),
      deliveries: deliveries
        .filter(({ messageSeq }) => messageSeq === seq)
        .map(({ id, kind, status, attempts, error, sealed }) => ({
          ...{ id, kind, status, attempts, error },
          text: excerpt(withoutConsentLinks(parcelOf(instance, { sealed }).markdown)),
        })),
    };
  });
  return { messages, nextCursor };
}

export async function pruneHistory({ db, settings }: Pick<Platform, "db" | "settings">): Promise<void> {
  const before = (days: number) => Date.now() - days * DAY_MS;
  await db.deleteFrom("channelFiles").where("createdAt", "<", before(FILE_DAYS)).execute();
  await db
    .deleteFrom("channelMessages")
    .where("createdAt", "<", before(Math.max(MIN_RETENTION_DAYS, settings.HANGAR_EVENT_RETENTION_DAYS)))
    .where("status", "not in", ["received", "running"])
    .execute();
}
