import type { Values } from "../../../catalog/tools/fields.ts";
import { createTurns } from "../../../platform/concurrency.ts";
import type { Database } from "../../../platform/database.ts";
import { conflict, HangarError, notFound } from "../../../platform/errors.ts";
import type { AskPolicy } from "../../../runs/ask-policy.ts";
import { type AttachmentChanges, changeAttachments } from "../attachments.ts";
import type { Environment } from "../environments.ts";
import { newProtocolId } from "../ids.ts";
import type { ProtocolCaller } from "../keys.ts";
import type { Parts } from "../parts.ts";
import { type Identity, requireIdentity, resolveSession } from "../resolution.ts";
import { endSession, loadSession, type Session, sessionsIn, touchSession, userOfApp } from "../sessions.ts";
import { attachmentsOf, contextOf } from "./briefing.ts";
import { type Callback, createCallbacks } from "./callbacks.ts";
import { createReplies } from "./replies.ts";
import { createRunStore, type DebugMode, type Input, type ProtocolRun, textIn } from "./store.ts";
import { type Task, workOf } from "./tasks.ts";
import { createToolRuns } from "./tool-runs.ts";

export type ProtocolRuns = ReturnType<typeof createProtocolRuns>;

export interface RunRequest {
  identity: Identity;
  source: string;
  input: Input[];
  task: Task | undefined;
  attachments: AttachmentChanges;
  metadata: Values | undefined;
  debugMode: DebugMode | undefined;
  callback: Callback | undefined;
}

const MAX_OPEN_RUNS = 50;
/** The protocol has no way to answer a question, so the model puts it in its reply. */
const ASKS: AskPolicy = { permission: "members", question: "nobody" };
const TERMINATED = "The session was terminated.";

/** A run whose agent was deleted has an outcome in this protocol too. */
function unlessDeleted(error: unknown): void {
  if (!(error instanceof HangarError) || error.status !== 404) throw error;
}

export function createProtocolRuns(parts: Parts) {
  const { db, log, apps, runs, tools, knowledge, lakes } = parts;
  const store = createRunStore(db);
  const replies = createReplies(parts, store);
  const callbacks = createCallbacks(parts, store, replies);
  const toolRuns = createToolRuns(log, store, ended);
  /** A session's messages reach its agents in the order in which they were stored. */
  const turns = createTurns();

  function ended(runId: string): void {
    callbacks.runEnded(runId).catch((err) => log.warn({ err, runId }, "could not bring a callback forward"));
  }
  runs.log.onCommit((_, events) => {
    for (const { type, runId } of events) if (type === "run.finished" && runId?.startsWith("r-")) ended(runId);
  });

  async function get(id: string): Promise<ProtocolRun> {
    const run = await store.find(id);
    if (!run) throw notFound("run", id);
    return run;
  }

  async function requireRoom(tx: Database, session: Session): Promise<void> {
    if ((await store.open(session.id, tx)).length < MAX_OPEN_RUNS) return;
    throw new HangarError(429, "queue_full", `This session has ${MAX_OPEN_RUNS} runs open. Let some finish.`);
  }

  /** In one transaction, so that a request that is refused leaves no session behind and changes none. */
  async function prepare(caller: ProtocolCaller, environment: Environment, id: string, request: RunRequest) {
    const { input, attachments, callback, debugMode } = request;
    const delivery = callback && (await callbacks.prepare(caller.organizationId, id, callback));
    const { session, work, files } = await db.transaction().execute(async (tx) => {
      const session = await resolveSession(tx, caller, environment, request.identity, request.source);
      await requireRoom(tx, session);
      const work = await workOf({ db: tx, tools, knowledge, lakes }, session, input, request.task);
      const files = await changeAttachments(tx, session, attachments);
      await touchSession(tx, session, request.metadata);
      return { session, work, files };
    });

    /** Stores what the protocol adds to a run. */
    async function record(tx: Database): Promise<void> {
      if ((await loadSession(tx, session.id)).endedAt !== null) throw conflict("session_terminated", TERMINATED);
      await requireRoom(tx, session);
      await store.add(tx, {
        id,
        sessionId: session.id,
        persona: work.persona.id,
        tool: work.tool?.name,
        debugMode,
        ...delivery,
        attachments: JSON.stringify(files.map((file) => file.id)),
        input: JSON.stringify(input),
        createdAt: Date.now(),
      });
      if (delivery) await callbacks.expect(tx, caller.organizationId, id);
    }
    const newFiles = files.filter((file) => attachments.include.includes(file.id)).map(({ name }) => name);
    return { session, work, newFiles, record };
  }

  /** Returns once the run is stored. */
  async function start(caller: ProtocolCaller, environment: Environment, request: RunRequest) {
    const id = newProtocolId("r");
    const { session, work, newFiles, record } = await prepare(caller, environment, id, request);
    const persona = work.persona.id;
    await turns.take(session.id, async () => {
      if (work.tool) return toolRuns.start(id, session, work, () => db.transaction().execute(record));
      await runs.submit({
        to: apps.recipient(persona),
        actor: caller,
        endUser: userOfApp(session),
        origin: "agent-protocol",
        asks: ASKS,
        // Each persona has an agent of its own. The first one's conversation goes by the session's id in every API.
        session: /^\d+_0\b/.test(persona) ? { fixedId: session.id } : { key: session.id },
        text: textIn(request.input),
        context: await contextOf(db, store, session.id, persona, newFiles),
        runId: id,
        alongside: record,
      });
    });
    return { session, run: await get(id) };
  }

  return {
    replies,
    start,
    attachmentsOf: (runId: string) => attachmentsOf(db, store, runId),
    close: toolRuns.close,

    /** The run once it has ended, or as it is when time is up or `signal` fires. */
    async wait(id: string, ms: number, signal: AbortSignal): Promise<ProtocolRun> {
      const run = await get(id);
      if (run.agentId === null) await toolRuns.wait(id, ms, signal);
      else await runs.wait(run, ms, signal).catch(unlessDeleted);
      return get(id);
    },

    async read(environment: Environment, id: string, identity: Identity): Promise<ProtocolRun> {
      const run = await get(id);
      const session = sessionsIn(db, environment).where("id", "=", run.sessionId);
      requireIdentity(await session.executeTakeFirstOrThrow(() => notFound("run", id)), identity);
      return run;
    },

    /** Its history stays, and its reference is free for a new session. */
    async terminate(session: Session): Promise<void> {
      await endSession(db, session);
      await turns.take(session.id, async () => {
        for (const { id, agentId } of await store.open(session.id)) {
          await (agentId ? runs.endRun(agentId, id, "aborted", TERMINATED) : toolRuns.abort(id, TERMINATED));
        }
      });
    },
  };
}
