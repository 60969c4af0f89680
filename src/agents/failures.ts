import { Counter } from "prom-client";
import type { Database } from "../platform/database.ts";
import type { Platform } from "../platform/platform.ts";
import type { Runtime, Sandbox } from "../sandbox/runtime.ts";
import type { Listener } from "./announcements.ts";
import { createSetbacks } from "./setbacks.ts";
import { type Agent, type AgentChanges, loadAgent, updateAgent } from "./store.ts";

export type Failures = ReturnType<typeof createFailures>;

interface Parts extends Pick<Platform, "db" | "log" | "metrics"> {
  runtime: Runtime;
  announce: Listener;
  settleSoon(id: string): void;
}

const LOG_LINES_IN_ERROR = 15;
const BEFORE_LOG = " Its last log lines:\n";

/** An agent's error for those who may not read its log, such as the holder of a link. */
export const withoutLog = (error: string) => error.split(BEFORE_LOG)[0] ?? error;

export const withLog = (error: string, lines: string) => (lines ? error + BEFORE_LOG + lines : error);

/** Stores the change and tells of it, unless a caller has meanwhile asked for something else. */
export async function change(db: Database, announce: Listener, agent: Agent, values: AgentChanges) {
  const changed = await updateAgent(db, agent.id, values, agent.wanted);
  if (changed) await announce.changed(changed);
}

/** What becomes of an agent whose sandbox is lost or will not start. */
export function createFailures({ db, log, metrics, runtime, announce, settleSoon }: Parts) {
  const setbacks = createSetbacks();
  const count = new Counter({
    name: "hangar_sandbox_failures_total",
    help: "Sandboxes lost or not started",
    registers: [metrics],
  });

  async function giveUp(agent: Agent, error: string, errorCode: string | null = null) {
    await change(db, announce, agent, { wanted: "stopped", status: "ERROR", asleep: 0, error, errorCode });
    settleSoon(agent.id);
  }

  /** A sandbox that is merely cut off keeps its runs, and is connected again. One that is silent is replaced. */
  async function handle({ id }: Agent, reason: string, silent: boolean): Promise<void> {
    const agent = await loadAgent(db, id);
    if (agent?.wanted !== "running" || agent.asleep || agent.heldUntil > Date.now()) return;
    const sandbox = await runtime.inspect(agent.sandboxId);
    if (sandbox.state === "lost") return;
    const cause = explain(agent, sandbox, reason, silent);
    log.warn({ agentId: id, cause }, "a sandbox failed");
    count.inc();

    if (!setbacks.record(id) || (silent && agent.status === "PROVISIONING")) {
      const lines = (await runtime.logs(agent.sandboxId, LOG_LINES_IN_ERROR)).trim().slice(-2000);
      return giveUp(agent, withLog(cause, lines));
    }
    if (!silent) return;
    await announce.interrupted(agent, cause);
    await runtime.stop(agent.sandboxId);
  }

  /** Its machine is away. It is still wanted, and waits: anywhere else it would have none of its files. */
  async function strand(agent: Agent, { ending }: Sandbox) {
    const error = `The agent's sandbox ${ending}. It comes back, with its files, when that node does.`;
    if (agent.status === "RUNNING") count.inc();
    await change(db, announce, agent, { wanted: "running", status: "ERROR", asleep: 0, error, errorCode: null });
  }

  /** One that nobody has used for long comes back asleep, or all of a machine's agents would start at once. */
  function recover(agent: Agent, idle: boolean) {
    const state =
      idle && !agent.pending ? ({ status: "RUNNING", asleep: 1 } as const) : { status: "PROVISIONING" as const };
    return change(db, announce, agent, { ...state, error: null });
  }

  return { handle, giveUp, strand, recover, waitMs: setbacks.waitMs, forgive: setbacks.forgive };
}

function explain(agent: Agent, sandbox: Sandbox, reason: string, silent: boolean): string {
  const starting = agent.status === "PROVISIONING";
  if (silent)
    return starting ? `The agent's sandbox did not become ready: ${reason}.` : "The agent's sandbox stopped answering.";
  if (sandbox.state === "stopped" && sandbox.ending) return `The agent's sandbox ${sandbox.ending}.`;
  return `The agent's sandbox ${starting ? "could not be started" : "could not be reached"}: ${reason}.`;
}
