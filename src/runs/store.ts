import type { Generated, Insertable, Selectable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { HangarError, notFound } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Prompt } from "../sandbox/link/protocol.ts";
import { dropAsks, waitingRunIds } from "./asks.ts";
import type { Writer } from "./events.ts";
import { addMessage, closeReplies } from "./messages.ts";
import type { Origin } from "./origins.ts";
import { failUndeliveredSteers } from "./steers.ts";

export type EndedStatus = "succeeded" | "failed" | "aborted";
export type RunStatus = "queued" | "running" | "waiting" | EndedStatus;

declare module "../platform/database.ts" {
  interface Tables {
    runs: {
      seq: Generated<number>;
      id: string;
      agentId: string;
      sessionId: string;
      /** `waiting` is never stored: it follows from the run's asks. */
      status: RunStatus;
      /** For the model alone, ahead of the message. */
      context: string | null;
      /** The supervisor that it was given to. It is never given to another, which could run it twice. */
      bootId: string | null;
      storedBytes: Generated<number>;
      /** The name of whom it acts for. */
      endUser: string | null;
      /** The member who sent it, if one did, and the token, key, link or channel that they used. */
      userId: number | null;
      via: string | null;
      origin: Generated<Origin>;
      /** An `AskPolicy`, as JSON. */
      askPolicy: Generated<string>;
      /** Whether it ends with its sender's connection. */
      attached: Generated<0 | 1>;
      /** The last message that had any text. */
      output: string | null;
      error: string | null;
      /** `Labels`, as JSON. */
      labels: Generated<string>;
      /** The model that its message chose in place of the agent's. */
      model: string | null;
      /** `Attachments`, as JSON. */
      attachments: string | null;
      /** A JSON Schema, and once the run has succeeded the value that fits it, both as JSON. */
      outputSchema: string | null;
      result: string | null;
      corrections: Generated<number>;
      /** How many prompts the harness has finished for it, and the text of the one after those. */
      round: Generated<number>;
      followUp: string | null;
      createdAt: number;
      /** Unknown for a run from before this was recorded. */
      startedAt: number | null;
      endedAt: number | null;
    };
  }
}

export type Run = Selectable<Tables["runs"]>;

type Details = Pick<
  Insertable<Tables["runs"]>,
  | "context"
  | "endUser"
  | "userId"
  | "via"
  | "origin"
  | "askPolicy"
  | "attached"
  | "labels"
  | "model"
  | "attachments"
  | "outputSchema"
>;

export type Attachments = Pick<Prompt, "files" | "mentioned">;

export const attachmentsOf = (run: Run): Attachments => JSON.parse(run.attachments ?? "{}");

const MAX_OPEN_RUNS = 1000;

const runsOf = (db: Database, agentId: string) => db.selectFrom("runs").selectAll().where("agentId", "=", agentId);

export const findRun = (db: Database, agentId: string, id: string) =>
  runsOf(db, agentId).where("id", "=", id).executeTakeFirst();

/** Whichever of the organization's agents has it now. */
export const findRunIn = (db: Database, organizationId: number, id: string): Promise<Run | undefined> =>
  db
    .selectFrom("runs")
    .innerJoin("agents", "agents.id", "runs.agentId")
    .selectAll("runs")
    .where("runs.id", "=", id)
    .where("organizationId", "=", organizationId)
    .executeTakeFirst();

export const getRun = async (db: Database, agentId: string, id: string) =>
  withWaiting(db, id, await findRun(db, agentId, id));

/** A run that was read before, as it is now. */
export const reloadRun = async (db: Database, { id }: Pick<Run, "id">) =>
  withWaiting(db, id, await db.selectFrom("runs").selectAll().where("id", "=", id).executeTakeFirst());

async function withWaiting(db: Database, id: string, run: Run | undefined): Promise<Run> {
  if (!run) throw notFound("run", id);
  const isWaiting = run.status === "running" && (await waitingRunIds(db, run.agentId)).has(id);
  return isWaiting ? { ...run, status: "waiting" } : run;
}

export const latestRun = (db: Database, agentId: string, sessionId: string) =>
  runsOf(db, agentId).where("sessionId", "=", sessionId).orderBy("seq", "desc").limit(1).executeTakeFirst();

/** Those that are queued or running, oldest first. */
export const openRuns = (db: Database, agentId: string) =>
  runsOf(db, agentId).where("endedAt", "is", null).orderBy("seq").execute();

export async function agentsWithOpenRuns(db: Database): Promise<string[]> {
  const rows = await db.selectFrom("runs").select("agentId").distinct().where("endedAt", "is", null).execute();
  return rows.map(({ agentId }) => agentId);
}

export async function countOpenRuns(db: Database): Promise<number> {
  const query = db
    .selectFrom("runs")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("endedAt", "is", null);
  return (await query.executeTakeFirstOrThrow()).count;
}

export async function queueRun(
  writer: Writer,
  id: string,
  sessionId: string,
  text: string,
  details: Details = {},
): Promise<Run> {
  const { tx, agentId, emit } = writer;
  if (
    await runsOf(tx, agentId)
      .where("endedAt", "is", null)
      .limit(1)
      .offset(MAX_OPEN_RUNS - 1)
      .executeTakeFirst()
  ) {
    throw new HangarError(
      429,
      "queue_full",
      `This agent has ${MAX_OPEN_RUNS} messages waiting. Let some finish, or abort them.`,
    );
  }
  const values = { ...details, id, agentId, sessionId, status: "queued", createdAt: Date.now() } as const;
  const run = await tx.insertInto("runs").values(values).returningAll().executeTakeFirstOrThrow();
  await addMessage(writer, run, "user", [{ id: newId("prt"), type: "text", text }]);
  emit("run.queued", { sessionId, runId: id }, {});
  return run;
}

export async function startRun({ tx, emit }: Writer, { id, sessionId }: Run, bootId: string): Promise<void> {
  await tx.updateTable("runs").set({ status: "running", bootId, startedAt: Date.now() }).where("id", "=", id).execute();
  emit("run.started", { sessionId, runId: id }, {});
}

/** For a run that ended before the harness had its message, so that the next one still retells the session. */
export async function markUnheard(tx: Database, { id }: Run): Promise<void> {
  await tx.updateTable("runs").set({ bootId: null }).where("id", "=", id).where("round", "=", 0).execute();
}

export async function addStoredBytes(tx: Database, run: Run, bytes: number): Promise<number> {
  const storedBytes = run.storedBytes + bytes;
  await tx.updateTable("runs").set({ storedBytes }).where("id", "=", run.id).execute();
  return storedBytes;
}

/** The one way in which a run ends. Read `run` in the same transaction. */
export async function endRun(writer: Writer, run: Run, status: EndedStatus, error: string | null): Promise<void> {
  if (run.endedAt !== null) return;
  await dropAsks(writer, run);
  if (status !== "succeeded") await failUndeliveredSteers(writer, run);
  const { text, output } = await closeReplies(writer, run, error);
  await writer.tx
    .updateTable("runs")
    .set({ status, output, error, result: run.result, followUp: null, endedAt: Date.now() })
    .where("id", "=", run.id)
    .execute();
  const result = run.result === null ? undefined : JSON.parse(run.result);
  writer.emit("run.finished", { sessionId: run.sessionId, runId: run.id }, { status, text, output, error, result });
}

/** Ends the open runs that `chosen` picks, and returns them. */
export async function endRuns(
  writer: Writer,
  chosen: (run: Run) => boolean,
  status: EndedStatus,
  error: string,
): Promise<Run[]> {
  const runs = (await openRuns(writer.tx, writer.agentId)).filter(chosen);
  for (const run of runs) await endRun(writer, run, status, error);
  return runs;
}
