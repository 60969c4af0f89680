import { Counter, Gauge } from "prom-client";
import type { Agents } from "../agents/agents.ts";
import { withoutLog } from "../agents/failures.ts";
import { requireRunning } from "../agents/lifecycle.ts";
import { type Agent, isSleeping, loadAgent } from "../agents/store.ts";
import { createChanges, repeat } from "../platform/concurrency.ts";
import { newId } from "../platform/ids.ts";
import type { Platform } from "../platform/platform.ts";
import { createAnswers } from "./answers.ts";
import { createApprovals } from "./approvals.ts";
import { createDispatcher } from "./dispatcher.ts";
import { createEventLog, type Writer } from "./events.ts";
import { createFeeds } from "./feeds.ts";
import { createSession, getSession, titleFrom } from "./sessions.ts";
import { agentsWithOpenRuns, countOpenRuns, endRuns, findRun, getRun, queueRun, type Run } from "./store.ts";
import { recap } from "./transfer.ts";

export type Runs = ReturnType<typeof createRuns>;

export interface NewMessage {
  text: string;
  /** Given to the model ahead of the text, and shown in no message. */
  context?: string | undefined;
  /** Without it, a new session begins. */
  sessionId?: string | undefined;
  /** Sending again under the same id returns the run that exists. */
  runId?: string;
  /** Queues the message for an agent that is still starting, where it would otherwise be refused. */
  whileStarting?: boolean;
}

const EXPIRY_CHECK_MS = 1000;

/** The one way to talk to an agent: store a run, then follow its events. */
export function createRuns(platform: Platform, agents: Agents) {
  const { db, metrics } = platform;
  const log = createEventLog(db);
  const feeds = createFeeds(db, log);
  const dispatcher = createDispatcher(platform, agents, log);
  const { expireAsks, ...answers } = createAnswers(platform, log, agents.runtime.isolates);
  const endings = createChanges();
  let stopExpiry = async () => {};

  const registers = [metrics];
  const finished = new Counter({
    name: "hangar_runs_total",
    help: "Runs that have ended",
    labelNames: ["status"],
    registers,
  });
  const open: Gauge = new Gauge({
    name: "hangar_open_runs",
    help: "Runs queued or running",
    registers,
    collect: async () => open.set(await countOpenRuns(db)),
  });
  const streams: Gauge = new Gauge({
    name: "hangar_event_streams",
    help: "Open event streams",
    registers,
    collect: () => streams.set(feeds.readerCount()),
  });

  log.onCommit((agentId, events) => {
    for (const { type, runId, json } of events) {
      if (type === "run.queued" || type === "run.finished" || type === "ask.closed") dispatcher.dispatch(agentId);
      if (type !== "run.finished" || !runId) continue;
      finished.inc({ status: JSON.parse(json).data.status });
      endings.announce(runId);
    }
  });

  /** Runs cannot outlast their agent's stop. */
  async function endRunsIfStopped(writer: Writer, { wanted, status, error }: Agent) {
    // Whoever holds a link reads a run's error, and the sandbox's log is for the operator.
    const cause = withoutLog(String(error));
    if (status === "ERROR") await endRuns(writer, () => true, "failed", cause);
    else if (wanted === "stopped" || wanted === "deleted" || wanted === "restarted") {
      await endRuns(writer, () => true, "aborted", `The agent was ${wanted}.`);
    }
  }

  return {
    ...answers,
    ...createApprovals(db, log),
    feeds,
    log,

    send(
      { id: agentId }: Agent,
      { text, context, sessionId, runId = newId("run"), whileStarting }: NewMessage,
    ): Promise<Run> {
      return log.write(agentId, async (writer) => {
        const existing = await findRun(writer.tx, agentId, runId);
        if (existing) return existing;
        const agent = await loadAgent(writer.tx, agentId);
        if (!whileStarting || agent?.status !== "PROVISIONING") requireRunning(agent, agentId);
        const session =
          sessionId === undefined
            ? await createSession(writer, titleFrom(text))
            : (await getSession(writer.tx, agentId, sessionId)).id;
        // Only these can have sessions that began in another sandbox.
        const earlier = (agent?.options.persona || agent?.options.forkOf) && (await recap(writer.tx, agentId, session));
        const run = await queueRun(writer, runId, session, text, earlier ? earlier + (context ?? "") : context);
        await dispatcher.startDue(writer);
        return run;
      });
    },

    /** Ends the open runs of one session, or of all. Returns the sessions that had any. */
    async abort(agent: Agent, sessionId?: string): Promise<string[]> {
      requireRunning(agent);
      if (sessionId !== undefined) await getSession(db, agent.id, sessionId);
      const chosen = (run: Run) => (sessionId ?? run.sessionId) === run.sessionId;
      const runs = await log.write(agent.id, (writer) => endRuns(writer, chosen, "aborted", "The run was aborted."));
      return [...new Set(runs.map((run) => run.sessionId))];
    },

    async endRun(agentId: string, runId: string, status: "failed" | "aborted", cause: string): Promise<void> {
      await log.write(agentId, (writer) => endRuns(writer, ({ id }) => id === runId, status, cause));
    },

    /** The run once it has ended, or as it is when time is up or `signal` fires. */
    async waitForRun(agentId: string, runId: string, ms: number, signal?: AbortSignal): Promise<Run> {
      const ended = async () => {
        const run = await getRun(db, agentId, runId);
        return run.endedAt === null ? undefined : run;
      };
      return (await endings.until(runId, ended, ms, signal)) ?? getRun(db, agentId, runId);
    },

    /** This part's share of the agents' `Observer`. */
    observer: {
      connected: dispatcher.attach,
      reachable: dispatcher.dispatch,

      async changed({ id, status, error, wanted, asleep }: Agent) {
        await log.write(id, async (writer) => {
          const current = await loadAgent(writer.tx, id);
          if (!current) return;
          await endRunsIfStopped(writer, { ...current, status, error, wanted });
          writer.emit("agent.status", {}, { status, error, sleeping: isSleeping({ asleep }) });
        });
        if (wanted === "deleted") feeds.end(id);
      },

      async interrupted({ id }: Agent, cause: string) {
        await log.write(id, (writer) => endRuns(writer, ({ status }) => status === "running", "failed", cause));
      },
    },

    /** Finishes what a crash left half done. Call it before the agents open. */
    async open() {
      for (const id of await agentsWithOpenRuns(db)) {
        const agent = await loadAgent(db, id);
        if (agent) await log.write(id, (writer) => endRunsIfStopped(writer, agent));
        await dispatcher.resume(id);
      }
      stopExpiry = repeat(EXPIRY_CHECK_MS, expireAsks, (err) => platform.log.warn({ err }, "could not expire asks"));
    },

    async close() {
      await Promise.all([stopExpiry(), dispatcher.close()]);
    },
  };
}
