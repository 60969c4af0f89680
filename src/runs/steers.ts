import type { Generated } from "kysely";
import type { Database } from "../platform/database.ts";
import { HangarError } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Steer } from "../sandbox/link/protocol.ts";
import type { Writer } from "./events.ts";
import { addMessage, failMessage } from "./messages.ts";
import { answerOf } from "./parts.ts";
import type { Run } from "./store.ts";

declare module "../platform/database.ts" {
  interface Tables {
    /** Messages that were added to a run in progress. `id` is the one that a run of their own would have had. */
    steers: { seq: Generated<number>; id: string; runSeq: number; messageId: string; delivered: Generated<0 | 1> };
  }
}

const MAX_STEERS = 50;

export async function addSteer(writer: Writer, run: Run, id: string, text: string): Promise<void> {
  const earlier = await writer.tx.selectFrom("steers").select("id").where("runSeq", "=", run.seq).execute();
  if (earlier.length >= MAX_STEERS) {
    throw new HangarError(429, "too_many_steers", `A run can be steered ${MAX_STEERS} times. Queue this message.`);
  }
  const messageId = await addMessage(writer, run, "user", [{ id: newId("prt"), type: "text", text }]);
  await writer.tx.insertInto("steers").values({ id, runSeq: run.seq, messageId }).execute();
  writer.emit("run.steered", { sessionId: run.sessionId, runId: run.id }, { messageId });
}

/** The run that a message was added to, if it was. */
export const findSteeredRun = (db: Database, organizationId: number, id: string): Promise<Run | undefined> =>
  db
    .selectFrom("steers")
    .innerJoin("runs", "runs.seq", "steers.runSeq")
    .innerJoin("agents", "agents.id", "runs.agentId")
    .selectAll("runs")
    .where("steers.id", "=", id)
    .where("organizationId", "=", organizationId)
    .executeTakeFirst();

/** Oldest first. */
export async function undeliveredSteers(db: Database, run: Run): Promise<(Steer & { messageId: string })[]> {
  const rows = await db
    .selectFrom("steers")
    .innerJoin("messages", (join) =>
      join.onRef("messages.runSeq", "=", "steers.runSeq").onRef("messages.id", "=", "steers.messageId"),
    )
    .select(["steers.id", "messageId", "parts"])
    .where("steers.runSeq", "=", run.seq)
    .where("delivered", "=", 0)
    .orderBy("steers.seq")
    .execute();
  return rows.map(({ id, messageId, parts }) => ({ id, messageId, text: answerOf(JSON.parse(parts)) }));
}

export async function markSteerDelivered(tx: Database, run: Run, id: string): Promise<void> {
  await tx.updateTable("steers").set({ delivered: 1 }).where("runSeq", "=", run.seq).where("id", "=", id).execute();
}

/** For a run that ends early. */
export async function failUndeliveredSteers(writer: Writer, run: Run): Promise<void> {
  for (const { messageId } of await undeliveredSteers(writer.tx, run))
    await failMessage(writer, run, messageId, "The run ended before the agent heard this.");
}
