import type { Values } from "../../../catalog/tools/fields.ts";
import { createChanges, createTurns } from "../../../platform/concurrency.ts";
import { HangarError, notFound } from "../../../platform/errors.ts";
import { type AttachmentChanges, changeAttachments } from "../attachments.ts";
import type { Environment } from "../environments.ts";
import { newProtocolId } from "../ids.ts";
import type { ProtocolCaller } from "../keys.ts";
import type { Parts } from "../parts.ts";
import { type Identity, requireIdentity, resolveSession } from "../resolution.ts";
import { endSession, endUserOf, type Session, sessionsIn, touchSession } from "../sessions.ts";
import { contextOf, exhibitsOf } from "./briefing.ts";
import { type Callback, createCallbacks } from "./callbacks.ts";
import { createReplies } from "./replies.ts";
import { createRunStore, type DebugMode, hasEnded, type Input, type ProtocolRun, textIn } from "./store.ts";
import { type Task, targetOf } from "./tasks.ts";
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
const TERMINATED = "The session was terminated.";

export function createProtocolRuns(parts: Parts) {
  const { db, log, apps, runs } = parts;
  const store = createRunStore(db);
  const replies = createReplies(parts, store);
  const callbacks = createCallbacks(parts, store, replies);
  const toolRuns = createToolRuns(log, store, ended);
  const endings = createChanges();
  /** A session's messages reach its agents in the order in which they were stored. */
  const turns = createTurns();

  function ended(runId: string): void {
    endings.announce(runId);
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

  /** In one transaction, so that a request that is refused leaves no session behind and changes none. */
  async function record(caller: ProtocolCaller, environment: Environment, id: string, request: RunRequest) {
    const { input, attachments, callback, debugMode } = request;
    const delivery = callback && (await callbacks.prepare(caller.organizationId, id, callback));
    return db.transaction().execute(async (tx) => {
      const session = await resolveSession(tx, caller, environment, request.identity, request.source);
      if ((await store.open(session.id, tx)).length >= MAX_OPEN_RUNS) {
        throw new HangarError(429, "queue_full", `This session has ${MAX_OPEN_RUNS} runs open. Let some finish.`);
      }
      const target = await targetOf({ ...parts, db: tx }, session, input, request.task);
      const files = await changeAttachments(tx, session, attachments);
      await touchSession(tx, session, request.metadata);
      await store.add(tx, {
        ...{ id, sessionId: session.id, persona: target.persona.id, tool: target.tool?.name, debugMode, ...delivery },
        attachments: JSON.stringify(files.map((file) => file.id)),
        input: JSON.stringify(input),
        createdAt: Date.now(),
      });
      if (delivery) await callbacks.expect(tx, caller.organizationId, id);
      const newFiles = files.filter((file) => attachments.include.includes(file.id)).map(({ name }) => name);
      return { session, target, newFiles };
    });
  }

  async function send(caller: ProtocolCaller, session: Session, runId: string, newFiles: string[]): Promise<void> {
    const run = await get(runId);
    // Each persona has an agent of its own. The first one's conversation goes by the session's id in every API.
    const name = /^\d+_0\b/.test(run.persona) ? { fixedId: session.id } : { key: session.id };
    const message = { runId, text: textIn(run.input), context: await contextOf(store, run, newFiles) };
    await apps.send(caller, { target: run.persona, user: endUserOf(session), ...name, ...message });
  }

  return {
    replies,
    exhibitsOf: (runId: string) => exhibitsOf(db, store, runId),
    close: toolRuns.close,

    /** Returns once the run is stored. */
    async start(caller: ProtocolCaller, environment: Environment, request: RunRequest) {
      const id = newProtocolId("r");
      store.inHand.add(id);
      try {
        const { session, target, newFiles } = await record(caller, environment, id, request);
        if (target.tool) toolRuns.start(id, session, target);
        else await turns.take(session.id, () => send(caller, session, id, newFiles));
        if (!target.tool) store.inHand.delete(id);
        return { session, run: await get(id) };
      } catch (error) {
        await store.remove(id).finally(() => store.inHand.delete(id));
        throw error;
      }
    },

    /** The run once it has ended, or as it is when time is up or `signal` fires. */
    async wait(id: string, ms: number, signal: AbortSignal): Promise<ProtocolRun> {
      const over = () => get(id).then((run) => (hasEnded(run) ? run : undefined));
      return (await endings.until(id, over, ms, signal)) ?? get(id);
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
