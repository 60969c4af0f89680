import type { Generated } from "kysely";
import type { Database } from "../platform/database.ts";
import { invalid } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Part } from "../sandbox/link/protocol.ts";
import type { Writer } from "./events.ts";
import { answerOf, applyToParts, type PartEvent } from "./parts.ts";
import type { Run } from "./store.ts";

type Role = "user" | "assistant";

declare module "../platform/database.ts" {
  interface Tables {
    /** A sandbox chooses its replies' ids, so an id is unique only within its run. */
    messages: {
      seq: Generated<number>;
      runSeq: number;
      id: string;
      role: Role;
      parts: string;
      error: string | null;
      createdAt: number;
    };
  }
}

export interface Message {
  id: string;
  sessionId: string;
  runId: string;
  role: Role;
  content: string;
  parts: Part[];
  error: string | null;
  createdAt: string;
}

type RunRef = Pick<Run, "seq" | "id" | "sessionId">;

export const MAX_MESSAGE_LENGTH = 8_000_000;

const about = (run: RunRef) => ({ sessionId: run.sessionId, runId: run.id });
const messagesOf = (db: Database, run: RunRef) => db.selectFrom("messages").where("runSeq", "=", run.seq);

export async function addMessage({ tx, emit }: Writer, run: RunRef, role: Role, parts: Part[], id = newId("msg")) {
  const createdAt = Date.now();
  await tx
    .insertInto("messages")
    .values({ runSeq: run.seq, id, role, parts: JSON.stringify(parts), createdAt })
    .execute();
  const message = {
    id,
    ...about(run),
    role,
    content: answerOf(parts),
    parts,
    error: null,
    createdAt: new Date(createdAt).toISOString(),
  };
  emit("message.created", about(run), { message });
  return id;
}

/** What the user wrote to begin the run. */
export async function promptOf(db: Database, run: RunRef): Promise<string> {
  const first = messagesOf(db, run).select("parts").where("role", "=", "user").orderBy("seq").limit(1);
  return answerOf(JSON.parse((await first.executeTakeFirstOrThrow()).parts));
}

/** The last reply that has any text. */
export async function lastReplyOf(db: Database, run: RunRef): Promise<string> {
  const replies = await messagesOf(db, run).select("parts").where("role", "=", "assistant").orderBy("seq").execute();
  return replies.map(({ parts }) => answerOf(JSON.parse(parts))).findLast(Boolean) ?? "";
}

export async function failMessage({ tx, emit }: Writer, run: RunRef, messageId: string, error: string) {
  await tx.updateTable("messages").set({ error }).where("runSeq", "=", run.seq).where("id", "=", messageId).execute();
  emit("message.failed", about(run), { messageId, error });
}

/** All that the agent has said and done in a run, in order. */
export async function replyPartsOf(db: Database, runSeq: number): Promise<Part[]> {
  const replies = db
    .selectFrom("messages")
    .select("parts")
    .where("runSeq", "=", runSeq)
    .where("role", "=", "assistant");
  return (await replies.orderBy("seq").execute()).flatMap(({ parts }) => JSON.parse(parts));
}

/** A run's answer: all that the agent has said in it. */
export const textOfRun = async (db: Database, { seq }: Pick<Run, "seq">) => answerOf(await replyPartsOf(db, seq));

/** Applies an event to a reply, which is made if it is new, and emits it unless it changes nothing. Returns the stored length. */
export async function editReply(writer: Writer, run: RunRef, event: PartEvent): Promise<number> {
  const id = event.data.messageId;
  const row = await messagesOf(writer.tx, run).select(["role", "parts"]).where("id", "=", id).executeTakeFirst();
  if (row?.role === "user") return 0;
  if (!row) await addMessage(writer, run, "assistant", [], id);
  const before: Part[] = JSON.parse(row?.parts ?? "[]");
  const parts = applyToParts(before, event);
  if (parts !== before) writer.emit(event.type, about(run), event.data);
  const json = JSON.stringify(parts);
  await writer.tx
    .updateTable("messages")
    .set({ parts: json })
    .where("runSeq", "=", run.seq)
    .where("id", "=", id)
    .execute();
  return json.length;
}

/** Leaves no tool call running, notes the error on the last reply, and returns what was said. */
export async function closeReplies(writer: Writer, run: RunRef, error: string | null) {
  const rows = await messagesOf(writer.tx, run)
    .select(["id", "parts"])
    .where("role", "=", "assistant")
    .orderBy("seq")
    .execute();
  const replies = rows.map(({ id, parts }) => ({ id, parts: JSON.parse(parts) as Part[] }));
  for (const { id: messageId, parts } of replies) {
    for (const part of parts) {
      if (part.type !== "tool" || part.status !== "running") continue;
      const output = [part.output, error ?? "The run ended first."].filter(Boolean).join("\n");
      const failed: Part = { ...part, status: "failed", output };
      await editReply(writer, run, { type: "message.part", data: { messageId, part: failed } });
    }
  }
  if (error) {
    const messageId = rows.at(-1)?.id ?? (await addMessage(writer, run, "assistant", []));
    await failMessage(writer, run, messageId, error);
  }
  const output = replies.map(({ parts }) => answerOf(parts)).findLast(Boolean) ?? "";
  return { text: answerOf(replies.flatMap(({ parts }) => parts)), output };
}

export interface MessageFilter {
  sessionId?: string | undefined;
  /** Without it, all of them. */
  limit?: number | undefined;
  cursor?: string | undefined;
  /** `desc` pages backwards from the newest message. */
  order?: "asc" | "desc" | undefined;
}

/** Where a run's messages begin. */
export const cursorBefore = ({ seq }: Pick<Run, "seq">) => `${seq}-0`;

/** Each message is followed by its replies, also when it was queued while an earlier one was still being answered. */
export async function listMessages(
  db: Database,
  agentId: string,
  { sessionId, limit, cursor, order = "asc" }: MessageFilter,
) {
  let query = db
    .selectFrom("runs")
    .innerJoin("messages", "messages.runSeq", "runs.seq")
    .selectAll("messages")
    .select(["runs.id as runId", "runs.sessionId"])
    .where("runs.agentId", "=", agentId)
    .orderBy("runs.seq", order)
    .orderBy("messages.seq", order);
  if (sessionId !== undefined) query = query.where("runs.sessionId", "=", sessionId);
  if (limit !== undefined) query = query.limit(limit + 1);
  if (cursor !== undefined) {
    const [, runSeq, seq] = /^(\d{1,15})-(\d{1,15})$/.exec(cursor) ?? [];
    if (!seq) throw invalid("invalid_cursor", "cursor must be the nextCursor of an earlier reply.");
    const beyond = order === "asc" ? ">" : "<";
    query = query
      .where("runs.seq", `${beyond}=`, Number(runSeq))
      .where((eb) => eb.or([eb("runs.seq", beyond, Number(runSeq)), eb("messages.seq", beyond, Number(seq))]));
  }

  const rows = await query.execute();
  const last = rows.length > (limit ?? Infinity) ? rows.at(-2) : undefined;
  const items = rows.slice(0, limit).map(({ id, sessionId, runId, role, parts: json, error, createdAt }): Message => {
    const parts: Part[] = JSON.parse(json);
    return {
      id,
      sessionId,
      runId,
      role,
      content: answerOf(parts),
      parts,
      error,
      createdAt: new Date(createdAt).toISOString(),
    };
  });
  return { items, nextCursor: last ? `${last.runSeq}-${last.seq}` : null };
}
