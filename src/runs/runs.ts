import type { Agents } from "../agents/agents.ts";
import type { Listener } from "../agents/announcements.ts";
import { withoutLog } from "../agents/failures.ts";
import { requireRunningOrParked } from "../agents/lifecycle.ts";
import { type Agent, isSleeping, loadAgent, policyOf } from "../agents/store.ts";
import { repeat } from "../platform/concurrency.ts";
import type { Platform } from "../platform/platform.ts";
import { createAnswers } from "./answers.ts";
import { createApprovals } from "./approvals.ts";
import { applyNewPermissions } from "./changed-rules.ts";
import { createDispatcher } from "./dispatcher.ts";
import type { EventType } from "./event-types.ts";
import { createEventLog, type Writer } from "./events.ts";
import { createFeeds } from "./feeds.ts";
import { createFollowing, UNTIL_IT_ENDS } from "./follow.ts";
import { measureRuns } from "./metrics.ts";
import { createSessionChanges } from "./session-changes.ts";
import { getSession } from "./sessions.ts";
import { agentsWithOpenRuns, endRuns, type Run } from "./store.ts";
import { createSubmitting, type Submission } from "./submit.ts";

export type Runs = ReturnType<typeof createRuns>;

type Dependencies = Pick<Platform, "db" | "log" | "settings" | "metrics"> & { agents: Agents };

export const CALLER_GONE = "The caller disconnected.";
const EXPIRY_CHECK_MS = 1000;
/** After these, the sandbox lacks something. */
const DISPATCHED: EventType[] = [
  "run.queued",
  "run.steered",
  "run.continued",
  "run.finished",
  "ask.closed",
  "session.deleted",
];

/** The one way to talk to an agent: `submit` a run, then `follow` it or `wait` for it. */
export function createRuns({ db, log: logger, settings, metrics, agents }: Dependencies) {
  const log = createEventLog(db);
  const feeds = createFeeds(db, log);
  const dispatcher = createDispatcher({ db, log: logger, settings }, agents, log);
  const { expireAsks, ...answers } = createAnswers({ db, settings }, log, agents.runtime.isolates);
  const { submit, locate } = createSubmitting({ db, log, agents, startDue: dispatcher.startDue });
  const { follow, wait } = createFollowing({ db, log, feeds });
  let stopExpiry = async () => {};

  measureRuns(metrics, db, log, feeds);
  log.onCommit((agentId, events) => {
    if (events.some(({ type }) => DISPATCHED.includes(type))) dispatcher.dispatch(agentId);
  });

  async function endRun(agentId: string, runId: string, status: "failed" | "aborted", cause: string): Promise<void> {
    await log.write(agentId, (writer) => endRuns(writer, ({ id }) => id === runId, status, cause));
  }

  async function abortWith(connection: AbortSignal, run: Run): Promise<void> {
    const { endedAt } = await wait(run, UNTIL_IT_ENDS, connection);
    if (endedAt === null) await endRun(run.agentId, run.id, "aborted", CALLER_GONE);
  }

  /** Runs cannot outlast their agent's stop. */
  async function endRunsIfStopped(writer: Writer, { wanted, status, error }: Agent) {
    // Whoever holds a link reads a run's error, and the sandbox's log is for the operator.
    const cause = withoutLog(String(error));
    if (status === "ERROR") await endRuns(writer, () => true, "failed", cause);
    else if (wanted === "stopped" || wanted === "deleted" || wanted === "restarted") {
      await endRuns(writer, () => true, "aborted", `The agent was ${wanted}.`);
    }
  }

  const listener: Listener = {
    connected: dispatcher.attach,
    reachable: dispatcher.dispatch,

    async changed({ id, status, error, wanted, asleep }) {
      await log.write(id, async (writer) => {
        const current = await loadAgent(writer.tx, id);
        if (!current) return;
        await endRunsIfStopped(writer, { ...current, status, error, wanted });
        writer.emit("agent.status", {}, { status, error, sleeping: isSleeping({ asleep }) });
      });
      if (wanted === "deleted") feeds.end(id);
    },

    async updated({ id }, fields) {
      if (!fields.includes("permissions")) return;
      await log.write(id, async (writer) =>
        applyNewPermissions(writer, { policy: await policyOf(writer.tx, id), isolated: agents.runtime.isolates }),
      );
    },

    async interrupted({ id }, cause) {
      await log.write(id, (writer) => endRuns(writer, ({ status }) => status === "running", "failed", cause));
    },
  };
  agents.listen(listener);

  return {
    listener,
    ...answers,
    ...createApprovals(db, log),
    ...createSessionChanges(log),
    feeds,
    log,
    locate,
    follow,
    wait,
    endRun,

    /** Stores a message as a run in one transaction, with its session if that is new. */
    async submit(submission: Submission): Promise<Run> {
      const run = await submit(submission);
      if (submission.connection)
        abortWith(submission.connection, run).catch((err) => logger.warn({ err }, "could not abort a run"));
      return run;
    },

    /** Ends this run alone. False if it had ended already. */
    async cancel({ agentId, id }: Run): Promise<boolean> {
      const chosen = (run: Run) => run.id === id;
      const ended = await log.write(agentId, (writer) => endRuns(writer, chosen, "aborted", "The run was cancelled."));
      return ended.length > 0;
    },

    /** Ends the open runs of one session, or of all. Returns the sessions that had any. */
    async abort(agent: Agent, sessionId?: string): Promise<string[]> {
      requireRunningOrParked(agent);
      if (sessionId !== undefined) await getSession(db, agent.id, sessionId);
      const chosen = (run: Run) => (sessionId ?? run.sessionId) === run.sessionId;
      const runs = await log.write(agent.id, (writer) => endRuns(writer, chosen, "aborted", "The run was aborted."));
      return [...new Set(runs.map((run) => run.sessionId))];
    },

    /** Finishes what a crash left half done. Call it before the agents open. */
    async open() {
      for (const id of await agentsWithOpenRuns(db)) {
        const agent = await loadAgent(db, id);
        await log.write(id, async (writer) => {
          if (agent) await endRunsIfStopped(writer, agent);
          // Their connections ended with the last server.
          await endRuns(writer, ({ attached }) => attached === 1, "aborted", CALLER_GONE);
        });
        await dispatcher.resume(id);
      }
      stopExpiry = repeat(EXPIRY_CHECK_MS, expireAsks, (err) => logger.warn({ err }, "could not expire asks"));
    },

    async close() {
      await Promise.all([stopExpiry(), dispatcher.close()]);
    },
  };
}
