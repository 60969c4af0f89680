import { setTimeout as sleep } from "node:timers/promises";
import type { Agents } from "../agents/agents.ts";
import type { Connection } from "../agents/connection.ts";
import { type Agent, loadAgent, policyOf } from "../agents/store.ts";
import { createTurns } from "../platform/concurrency.ts";
import { messageOf } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { isDiskFull } from "../platform/reserve.ts";
import { markDelivered, undeliveredAnswers } from "./asks.ts";
import { type EventLog, lastReport, updateLog, type Writer } from "./events.ts";
import { applyReport } from "./reports.ts";
import { createSending } from "./sending.ts";
import { endRuns, openRuns, type Run, startRun } from "./store.ts";

const MAX_RUNNING = 32;
const ACKNOWLEDGE_MS = 1000;
const DISK_RETRY_MS = 2000;
/** One sandbox gets at most a quarter of the server's time, once it has used up this much at a stretch. */
const BURST_MS = 250;

/** The runs that may start now: the oldest of each session in which none is running. */
export function dueRuns(open: Run[]): Run[] {
  const running = open.filter(({ status }) => status === "running");
  const taken = new Set(running.map(({ sessionId }) => sessionId));
  const due = open.filter(({ sessionId }) => !taken.has(sessionId) && taken.add(sessionId));
  return due.slice(0, Math.max(0, MAX_RUNNING - running.length));
}

/**
 * Keeps each sandbox in step with the database: it sends the prompts, aborts and answers that the sandbox lacks, and
 * stores what it reports. Everything that it sends is harmless to repeat, so a new link simply starts over.
 */
export function createDispatcher(
  { db, log: logger, settings }: Pick<Platform, "db" | "log" | "settings">,
  agents: Agents,
  log: EventLog,
) {
  const turns = createTurns();
  const { sendPrompt, sendSteers, sendDeletions } = createSending({ db, log: logger, settings }, agents, log);
  const scheduled = new Set<string>();
  /** The runs that each sandbox is working on, each with its round, as far as we know. */
  const given = new WeakMap<Connection, Map<string, number>>();
  const holds = new Map<string, () => void>();
  const listening = new Set<Promise<void>>();
  let closing = false;

  function dispatch(agentId: string) {
    if (closing || scheduled.has(agentId)) return;
    scheduled.add(agentId);
    turns
      .take(agentId, () => attend(agentId))
      .catch((err) => logger.error({ err, agentId }, "could not dispatch an agent's runs"));
  }

  async function attend(agentId: string) {
    scheduled.delete(agentId);
    const connection = agents.connectionOf(agentId);
    if (connection) {
      // In the same tick, or the agent could fall asleep on a run that has just begun.
      keepAwake(agentId, true);
      await synchronize(agentId, connection).catch((error) => {
        if (isDiskFull(error)) setTimeout(dispatch, DISK_RETRY_MS, agentId).unref();
        else connection.close(messageOf(error));
      });
    }
    keepAwake(agentId, (await openRuns(db, agentId)).length > 0);
  }

  function keepAwake(agentId: string, wanted: boolean) {
    const release = holds.get(agentId);
    if (wanted) return void holds.set(agentId, release ?? agents.hold(agentId));
    holds.delete(agentId);
    release?.();
  }

  async function synchronize(agentId: string, connection: Connection) {
    const known = given.get(connection) ?? new Map<string, number>();
    const running = await log.write(agentId, (writer) => advance(writer, connection.bootId));

    for (const id of known.keys()) {
      if (running.some((run) => run.id === id)) continue;
      await connection.abort(id);
      known.delete(id);
    }
    await sendDeletions(connection, agentId);
    for (const run of running) {
      if (known.get(run.id) !== run.round) {
        known.set(run.id, run.round);
        await sendPrompt(connection, run);
      }
      await sendSteers(connection, run);
    }
    for (const { id, remoteId, answer } of await undeliveredAnswers(db, agentId)) {
      await connection.answer(remoteId, answer);
      await markDelivered(db, id);
    }
  }

  /** Starts the runs that are due, and returns all that are running. */
  async function advance(writer: Writer, bootId: string): Promise<Run[]> {
    const lost = (run: Run) => run.status === "running" && run.bootId !== bootId;
    await endRuns(writer, lost, "failed", "The agent's sandbox was replaced during the run.");
    const open = await openRuns(writer.tx, writer.agentId);
    const due = await unlessOutdated(writer, open, dueRuns(open));
    for (const run of due) await startRun(writer, run, bootId);
    return open.filter((run) => run.status === "running" || due.includes(run));
  }

  /** No run begins in a sandbox whose agent's settings have changed. It is replaced once those at work have ended. */
  async function unlessOutdated({ tx, agentId }: Writer, open: Run[], due: Run[]): Promise<Run[]> {
    if (due.length === 0 || !(await loadAgent(tx, agentId))?.startedWith) return due;
    if (!open.some(({ status }) => status === "running")) agents.replaceOutdated(agentId);
    return [];
  }

  async function listen(agent: Agent, connection: Connection) {
    const { bootId } = connection;
    const pace = createPace();
    let stored = await lastReport(db, agent.id, bootId);
    let acknowledgedAt = Date.now();

    for await (const batch of connection.reports(stored)) {
      const began = performance.now();
      const last = batch.at(-1)?.number ?? stored;
      await whenThereIsRoom(() =>
        log.write(agent.id, async (writer) => {
          const rules = { policy: await policyOf(writer.tx, agent.id), isolated: agents.runtime.isolates };
          for (const { report, length } of batch) await applyReport(writer, report, length, rules);
          await updateLog(writer.tx, agent.id, { bootId, lastReport: last });
        }),
      );
      stored = last;

      const reports = batch.map(({ report }) => report);
      if (reports.some(({ type }) => type === "ask")) dispatch(agent.id);
      if (reports.some((report) => report.type === "finished" && given.get(connection)?.has(report.runId)))
        agents.proved(agent.id);
      // Only frees the supervisor's memory: a new link says where to resume.
      if (Date.now() - acknowledgedAt > ACKNOWLEDGE_MS) {
        acknowledgedAt = Date.now();
        connection.acknowledge(stored).catch(() => {});
      }
      await pace(performance.now() - began);
    }
  }

  /** The supervisor keeps its reports, so a full disk only delays them. */
  async function whenThereIsRoom(write: () => Promise<void>): Promise<void> {
    for (;;) {
      try {
        return await write();
      } catch (error) {
        if (!isDiskFull(error) || closing) throw error;
        await sleep(DISK_RETRY_MS);
      }
    }
  }

  return {
    dispatch,

    /** Starts what is due in the caller's own transaction, which spares a turn one wait for the disk. */
    async startDue(writer: Writer) {
      const connection = agents.connectionOf(writer.agentId);
      if (!connection) return;
      keepAwake(writer.agentId, true);
      // Also if the transaction fails, to let the agent sleep again.
      dispatch(writer.agentId);
      await advance(writer, connection.bootId);
    },

    /** For an agent with runs that an earlier server left open. */
    resume: (agentId: string) => turns.take(agentId, () => attend(agentId)),

    attach(agent: Agent, connection: Connection) {
      // One that is in a later round gets that prompt again, and ignores it.
      given.set(connection, new Map(connection.activeRuns.map((id) => [id, 0])));
      const done = listen(agent, connection)
        .then(() => connection.close("the link closed"))
        .catch((err) => {
          logger.debug({ err, agentId: agent.id }, "stopped reading a sandbox's reports");
          connection.close(messageOf(err).slice(0, 200));
        })
        .finally(() => listening.delete(done));
      listening.add(done);
    },

    /** Call it once the links are closed. */
    async close() {
      closing = true;
      await Promise.all([turns.drained(), ...listening]);
    },
  };
}

/** Makes a sandbox that floods us wait, in proportion to the time that it has cost. */
function createPace() {
  let freeAt = 0;
  return async (spentMs: number) => {
    freeAt = Math.max(freeAt, performance.now() - spentMs) + 4 * spentMs;
    const debt = freeAt - performance.now() - 4 * BURST_MS;
    await (debt > 0 ? sleep(Math.min(debt, 1000)) : new Promise(setImmediate));
  };
}
