import { createChanges, createTurns, repeat } from "../platform/concurrency.ts";
import type { Platform } from "../platform/platform.ts";
import { type Hint, NoRoom, type Runtime, RuntimeUnreachable, type SandboxState } from "../sandbox/runtime.ts";
import type { Listener } from "./announcements.ts";
import type { DutyOf } from "./duties.ts";
import { createFailures } from "./failures.ts";
import { createMoves } from "./moves.ts";
import { specOf } from "./options.ts";
import { createReplacements } from "./outdated.ts";
import { isLive, plan } from "./plan.ts";
import type { Pool } from "./pool.ts";
import { createRoom } from "./room.ts";
import { createSleep } from "./sleep.ts";
import { spareIds } from "./spares.ts";
import { createSteps } from "./steps.ts";
import { agentIdOfSandbox, loadAgent, type Surveyed, surveyAgents } from "./store.ts";

export type Reconciler = ReturnType<typeof createReconciler>;

interface Parts extends Pick<Platform, "db" | "vault" | "log" | "settings" | "metrics"> {
  runtime: Runtime;
  pool: Pool;
  announce: Listener;
  dutyOf: DutyOf;
}

const PASS_MS = 10_000;
const QUICKEST_PASS_MS = 200;
/** Listing every stopped sandbox of a full host costs the engine about a second. */
const SWEEP_MS = 300_000;
const RETRY_MS = 1000;
const CROWDED_MS = 3000;

/** Brings each agent's sandbox to the state that the database wants: observe, plan, apply, and look again. */
export function createReconciler({ db, vault, log, settings, metrics, runtime, pool, announce, dutyOf }: Parts) {
  const turns = createTurns();
  const changes = createChanges();
  const attempts = new Map<string, AbortController>();
  /** Sandboxes that are being filled with files, and have no agent yet. */
  const unborn = new Set<string>();
  const timers = new Map<string, NodeJS.Timeout>();
  const { activity, capacity, needOf, pauseAfterMs } = createSleep(settings, runtime, settleSoon);
  const failures = createFailures({ db, log, metrics, runtime, announce, settleSoon });
  const moves = createMoves(activity, settleSoon);
  const replacements = createReplacements(settings, activity, settleSoon);
  const room = createRoom({ db, runtime, capacity, pool });
  const steps = createSteps({
    db,
    vault,
    log,
    settings,
    runtime,
    announce,
    dutyOf,
    pool,
    failures,
    moves,
    onReachable,
    onRefreshed: replacements.forget,
    onLost,
  });
  /** From when the live sandboxes have been counted, so that none is started past the limit, until the server stops. */
  let working = false;

  /** Resolves when there is nothing more to do for now. After a failure it tries again by itself. */
  function settle(id: string): Promise<void> {
    return turns.take(id, async () => {
      try {
        while (working && (await takeStep(id)));
      } catch (error) {
        if (error instanceof NoRoom) return void awaitRoom(id, error);
        settleLater(id, error instanceof RuntimeUnreachable ? RETRY_MS : PASS_MS);
        throw error;
      } finally {
        changes.announce(id);
      }
    });
  }

  function settleSoon(id: string) {
    settle(id).catch((err) =>
      log[err instanceof RuntimeUnreachable ? "debug" : "error"]({ err, agentId: id }, "could not settle an agent"),
    );
  }

  function settleLater(id: string, ms: number) {
    clearTimeout(timers.get(id));
    timers.set(id, setTimeout(() => timers.delete(id) && settleSoon(id), ms).unref());
  }

  async function awaitRoom(id: string, shortage: NoRoom) {
    capacity.obstruct(id, shortage.message);
    const made = await room.make(shortage, settle).catch(warn);
    if (working) settleLater(id, made ? RETRY_MS : CROWDED_MS);
  }

  function planFor(agent: Surveyed, sandbox: SandboxState, moving = false) {
    const seen = { sandbox, link: steps.linkOf(agent.id), need: needOf(agent), moving, now: Date.now() };
    if (!agent.startedWith) return plan(agent, seen);
    return plan(agent, { ...seen, outdated: replacements.isDue(agent) ? "due" : "in use" });
  }

  /** Returns whether there may be another. */
  async function takeStep(id: string): Promise<boolean> {
    const attempt = new AbortController();
    attempts.set(id, attempt);
    try {
      const agent = await loadAgent(db, id);
      if (!agent) return forget(id);
      const sandbox = await runtime.inspect(agent.sandboxId);
      if (isLive(sandbox.state)) capacity.keep(agent);
      const step = planFor(agent, sandbox.state, moves.isDue(id, sandbox));
      if (step === "none" && !isLive(sandbox.state)) capacity.release(id);
      if (step === "none") return false;

      if (step === "start" && agent.status === "RUNNING")
        await announce.interrupted(agent, `The agent's sandbox ${sandbox.ending}.`);
      if ((step === "start" || step === "wake") && !capacity.admit(agent)) return false;
      const waitMs = step === "start" || step === "connect" ? failures.waitMs(id) : 0;
      if (waitMs > 0) {
        settleLater(id, waitMs);
        return false;
      }
      log.debug({ agentId: id, step }, "reconciling");
      await steps.apply(step, agent, { sandbox, need: needOf(agent) }, attempt.signal);
      return true;
    } finally {
      attempts.delete(id);
    }
  }

  function forget(id: string): false {
    for (const drop of [failures.forgive, activity.forget, capacity.release, replacements.forget]) drop(id);
    return false;
  }

  function onReachable({ id }: Surveyed) {
    activity.touch(id);
    announce.reachable(id);
    changes.announce(id);
  }

  function onLost(...loss: Parameters<typeof failures.handle>) {
    const [{ id }] = loss;
    turns
      .take(id, async () => working && failures.handle(...loss))
      .catch((err) => log.debug({ err, agentId: id }, "could not examine a lost sandbox"));
    settleSoon(id);
  }

  /** Catches whatever no hint told of, and agents that have been idle for long enough. */
  async function pass() {
    const sandboxes = await runtime.list("live");
    const leaving = await runtime.cluster?.leaving();
    for (const sandboxId of leaving ?? []) pool.dismiss(sandboxId);
    for (const agent of await surveyAgents(db)) {
      if (turns.isTaken(agent.id)) continue;
      const sandbox = sandboxes.get(agent.sandboxId) ?? "stopped";
      const miscounted = isLive(sandbox) !== capacity.knows(agent.id);
      if (isLive(sandbox)) capacity.keep(agent);
      const moving = leaving?.has(agent.sandboxId) && !moves.isInLine(agent.id);
      if (miscounted || planFor(agent, sandbox, moving) !== "none") settleSoon(agent.id);
    }
  }

  async function countLive() {
    const sandboxes = await runtime.list("live");
    for (const agent of await surveyAgents(db)) {
      if (isLive(sandboxes.get(agent.sandboxId) ?? "stopped")) capacity.keep(agent);
    }
  }

  async function removeStrays() {
    // In this order: a sandbox is stored before it is made, and a spare can become an agent's but never the reverse.
    const sandboxes = await runtime.list();
    for (const id of unborn) sandboxes.delete(id);
    for (const id of await spareIds(db)) sandboxes.delete(id);
    for (const { sandboxId } of await surveyAgents(db)) sandboxes.delete(sandboxId);
    for (const stray of sandboxes.keys()) await runtime.remove(stray);
  }

  async function heed({ sandboxId, outOfMemory }: Hint) {
    if (pool.dismiss(sandboxId)) return;
    const id = working ? await agentIdOfSandbox(db, sandboxId) : undefined;
    const agent = id && outOfMemory ? await loadAgent(db, id) : undefined;
    if (agent) {
      const { memoryMb } = specOf(agent.options, settings);
      await announce.interrupted(agent, `The agent's sandbox ran out of memory (its limit is ${memoryMb} MB).`);
    }
    if (id) settleSoon(id);
  }

  const warn = (err: unknown) => log.warn({ err }, "could not check the sandboxes");
  const stops: (() => unknown)[] = [];

  return {
    settle,
    settleSoon,
    changes,
    capacity,
    room,
    unborn,
    replacements,
    fail: failures.giveUp,
    forgive: failures.forgive,
    connectionOf: steps.connectionOf,
    connectedIds: steps.connectedIds,

    /** Keeps the agent awake until the result is called, and wakes it if it sleeps. */
    hold(id: string): () => void {
      const release = activity.hold(id);
      if (!steps.connectionOf(id)) settleSoon(id);
      return () => {
        release();
        moves.released(id);
        replacements.released(id);
      };
    },

    /** Takes on a new agent. One from the pool is live already, and counts from this moment. */
    welcome(agent: Surveyed, live: boolean) {
      activity.touch(agent.id);
      if (live) capacity.keep(agent);
      settleSoon(agent.id);
    },

    /** What is wanted of the agent has changed, so a start in progress is not worth waiting for. */
    reconsider(id: string) {
      activity.touch(id);
      failures.forgive(id);
      attempts.get(id)?.abort();
    },

    async start() {
      await countLive()
        .finally(() => (working = true))
        .then(pass)
        .then(removeStrays)
        .catch(warn);
      stops.push(
        runtime.watch((hint) => void heed(hint).catch(warn)),
        repeat(Math.max(QUICKEST_PASS_MS, Math.min(PASS_MS, pauseAfterMs / 4)), pass, warn),
        repeat(SWEEP_MS, removeStrays, warn),
      );
    },

    /** Leaves every sandbox as it is, for the next server to pick up. */
    async close() {
      working = false;
      for (const attempt of attempts.values()) attempt.abort();
      await Promise.all(stops.map((stop) => stop()));
      await turns.drained();
      for (const timer of timers.values()) clearTimeout(timer);
      steps.disconnectAll();
    },
  };
}
