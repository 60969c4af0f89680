import { availableParallelism } from "node:os";
import { createSlots } from "../platform/concurrency.ts";
import { HangarError, messageOf } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { withReserve } from "../platform/reserve.ts";
import { LinkTimeout } from "../sandbox/link/link.ts";
import { NoRoom, type Runtime, RuntimeUnreachable, type Sandbox } from "../sandbox/runtime.ts";
import type { Listener } from "./announcements.ts";
import { bindingOf } from "./binding.ts";
import { type Connection, connect } from "./connection.ts";
import type { DutyOf } from "./duties.ts";
import { change, type Failures } from "./failures.ts";
import type { Moves } from "./moves.ts";
import { specOf } from "./options.ts";
import { asItsSandboxKnowsIt } from "./outdated.ts";
import type { Need, Observed, Step } from "./plan.ts";
import type { Pool } from "./pool.ts";
import { type Agent, forgetAgent, loadAgent, updateAgent } from "./store.ts";

interface Parts extends Pick<Platform, "db" | "vault" | "log" | "settings"> {
  runtime: Runtime;
  announce: Listener;
  dutyOf: DutyOf;
  pool: Pool;
  failures: Failures;
  moves: Moves;
  /** The agent's link can be used, for the first time or again. */
  onReachable(agent: Agent): void;
  /** Its next sandbox will have its present settings. */
  onRefreshed(id: string): void;
  onLost(agent: Agent, reason: string, silent: boolean): void;
}

/** What the plan was made from. */
interface Seen {
  sandbox: Sandbox;
  need: Need;
}

/** Carries out the steps of a plan, and keeps the links that they open. */
export function createSteps(parts: Parts) {
  const { db, vault, log, settings, runtime, announce, dutyOf, pool, failures, moves } = parts;
  const { onReachable, onRefreshed, onLost } = parts;
  const connections = new Map<string, Connection>();
  // Starting OpenCode takes a whole core for seconds. More at once would only make each miss its deadline.
  const starting = createSlots(() => runtime.cluster?.cores() || availableParallelism());

  async function apply(step: Exclude<Step, "none">, agent: Agent, seen: Seen, signal: AbortSignal): Promise<unknown> {
    if (["start", "stop", "renew", "remove", "strand", "recover", "move", "replace", "refresh"].includes(step))
      disconnect(agent);
    switch (step) {
      case "start":
        return putToWork(agent, await starting(() => bringUp(agent, true, signal)), signal);
      case "connect":
        return putToWork(agent, await bringUp(agent, false, signal), signal);
      case "doze":
        // Before any wait: from the moment that this was planned, no run may begin on the link.
        connections.get(agent.id)?.freeze();
        return change(db, announce, agent, { asleep: 1 });
      case "pause":
        return runtime.pause(agent.sandboxId);
      case "wake":
        return change(db, announce, agent, { asleep: 0 });
      case "resume":
        return resume(agent);
      case "stop":
        return runtime.stop(agent.sandboxId);
      case "renew":
        return updateAgent(db, agent.id, { wanted: "running" }, "restarted");
      case "replace":
        await announce.interrupted(agent, "The agent lost its direct network during the run.");
        return runtime.stop(agent.sandboxId);
      case "refresh":
        await updateAgent(db, agent.id, { startedWith: null });
        return onRefreshed(agent.id);
      case "strand":
        return failures.strand(agent, seen.sandbox);
      case "recover":
        return failures.recover(agent, seen.need === "pause" || seen.need === "stop");
      case "move":
        return moves
          .run(agent.id, () => move(agent, signal))
          .catch((err) => {
            if (!signal.aborted) log.warn({ err, agentId: agent.id }, "could not move an agent");
          });
      case "remove":
        await runtime.remove(agent.sandboxId);
        return withReserve(settings.HANGAR_DATA_DIR, () => forgetAgent(db, agent.id));
    }
  }

  async function move(agent: Agent, signal: AbortSignal) {
    await announce.interrupted(agent, "The agent's node was drained during the run.");
    await runtime.cluster?.move(agent.sandboxId, specOf(agent.options, settings), signal);
  }

  async function resume(agent: Agent) {
    await runtime.resume(agent.sandboxId);
    connections.get(agent.id)?.thaw();
    if (connections.has(agent.id)) onReachable(agent);
  }

  /** Read for each request of its sandbox, so that a changed rule holds at once. */
  async function asItIsNow(agent: Agent): Promise<Agent> {
    return asItsSandboxKnowsIt((await loadAgent(db, agent.id)) ?? agent);
  }

  async function bringUp(agent: Agent, afresh: boolean, signal: AbortSignal): Promise<Connection | undefined> {
    if (signal.aborted) return undefined;
    const silenceMs = settings.HANGAR_SILENCE_SECONDS * 1000;
    const readyMs = afresh || agent.status === "PROVISIONING" ? settings.HANGAR_START_SECONDS * 1000 : silenceMs;
    let connection = pool.handOver(agent.sandboxId);
    try {
      if (afresh) await runtime.start(agent.sandboxId, specOf(agent.options, settings));
      connection ??= await connect(runtime, agent.sandboxId, { readyMs, silenceMs }, signal);
      connection.serveWith(async (request) => dutyOf("serve")(await asItIsNow(agent), request));
      if (connection.bound) return connection;
      await connection.bind(await bindingOf({ db, vault, settings }, agent, await dutyOf("modelOf")(agent)));
      return connection;
    } catch (error) {
      connection?.close("it could not be bound");
      if (error instanceof RuntimeUnreachable || error instanceof NoRoom) throw error;
      if (!signal.aborted) await failures.handle(agent, messageOf(error), error instanceof LinkTimeout);
      return undefined;
    }
  }

  /** Apart from `bringUp`, so that a long clone does not hold up the start of other agents. */
  async function putToWork(agent: Agent, connection: Connection | undefined, signal: AbortSignal): Promise<void> {
    if (!connection) return;
    try {
      if (agent.pending) await dutyOf("prepare")(agent, connection, signal);
    } catch (error) {
      connection.close("its workspace could not be prepared");
      if (signal.aborted) return;
      if (error instanceof HangarError) return failures.giveUp(agent, error.message, error.code);
      return failures.handle(agent, messageOf(error), false);
    }
    await adopt(agent, connection);
  }

  async function adopt(agent: Agent, connection: Connection) {
    try {
      if (agent.status !== "RUNNING") await change(db, announce, agent, { status: "RUNNING" });
    } catch (error) {
      connection.close("its status could not be stored");
      throw error;
    }
    connections.set(agent.id, connection);
    announce.connected(agent, connection);
    onReachable(agent);

    void connection.closed.then((reason) => {
      if (connections.get(agent.id) !== connection) return;
      connections.delete(agent.id);
      onLost(agent, reason, connection.fellSilent());
    });
  }

  function disconnect({ id, sandboxId }: Agent) {
    const connection = connections.get(id) ?? pool.handOver(sandboxId);
    connections.delete(id);
    connection?.close("no longer wanted");
  }

  function linkOf(id: string): Observed["link"] {
    const connection = connections.get(id);
    return connection ? (connection.isFrozen() ? "frozen" : "open") : "none";
  }

  return {
    apply,
    linkOf,
    connectionOf: (id: string) => (linkOf(id) === "open" ? connections.get(id) : undefined),
    connectedIds: () => [...connections.keys()].filter((id) => linkOf(id) === "open"),

    disconnectAll() {
      const all = [...connections.values()];
      connections.clear();
      for (const connection of all) connection.close("no longer wanted");
    },
  };
}
