import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import { createTurns } from "../platform/concurrency.ts";
import type { Database } from "../platform/database.ts";
import { HangarError, invalid, messageOf, notFound, unavailable } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import type { Labels } from "../platform/labels.ts";
import type { Platform } from "../platform/platform.ts";
import { withReserve } from "../platform/reserve.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import { asServer, createAdmission } from "./admission.ts";
import type { Listener } from "./announcements.ts";
import { sealCurrentSecrets, sealHiddenPrompt } from "./binding.ts";
import type { DutyOf } from "./duties.ts";
import { type AgentOptions, checkOptions, specOf } from "./options.ts";
import { isStranded } from "./plan.ts";
import { newSandboxId, type Pool } from "./pool.ts";
import type { Reconciler } from "./reconciler.ts";
import { type Agent, type AgentChanges, getAgent, insertAgent, loadAgent, updateAgent } from "./store.ts";

export interface NewAgent {
  /** Creating an agent whose id exists returns that agent. */
  id?: string;
  name: string;
  model: string;
  scopeId: string | null;
  hiddenPrompt?: string | undefined;
  labels?: Labels | undefined;
  options: AgentOptions;
  /** For a fork: the sandbox that holds its files already, and what else is stored with it. */
  copy?: Pick<Agent, "sandboxId" | "baseBranch" | "pending"> & { stopped: boolean; store(tx: Database): Promise<void> };
}

interface Parts extends Pick<Platform, "db" | "vault" | "settings"> {
  runtime: Runtime;
  reconciler: Reconciler;
  pool: Pool;
  announce: Listener;
  dutyOf: DutyOf;
}

const DELETE_WAIT_MS = 15_000;

/** Each change is stored first and then left to the reconciler, so a crash at any point loses nothing. */
export function createLifecycle({ db, vault, settings, runtime, reconciler, pool, announce, dutyOf }: Parts) {
  const admission = createAdmission({ settings, capacity: reconciler.capacity, dutyOf });
  /** Parked agents that are being started again. */
  const returning = createTurns();

  async function carryOut(changed: Agent) {
    reconciler.reconsider(changed.id);
    try {
      await announce.changed(changed);
    } finally {
      reconciler.settleSoon(changed.id);
    }
  }

  /** `decide` sees the agent as it is inside the transaction, and returns nothing if there is nothing to change. */
  async function transition(
    actor: Actor,
    id: string,
    action: string,
    decide: (agent: Agent, tx: Database) => Promise<AgentChanges | undefined>,
  ) {
    const changed = await db.transaction().execute(async (tx) => {
      const agent = await getAgent(tx, actor.organizationId, id);
      const changes = await decide(agent, tx);
      if (!changes) return undefined;
      await audit(tx, actor, action, id, { name: agent.name });
      return updateAgent(tx, id, { ...changes, asleep: 0, parked: 0 });
    });
    if (changed) await carryOut(changed);
    return changed !== undefined;
  }

  async function launch(actor: Actor, id: string, wanted: "running" | "restarted", check: (agent: Agent) => boolean) {
    const before = await getAgent(db, actor.organizationId, id);
    if (before.wanted === "stopped") await reconciler.room.require(specOf(before.options, settings), before.sandboxId);
    const secrets = await sealCurrentSecrets({ db, vault }, before);
    const action = wanted === "running" ? "agent.started" : "agent.restarted";
    let parked: Agent[] = [];
    const launched = await transition(actor, id, action, async (agent, tx) => {
      if (!check(agent)) return undefined;
      if (agent.status !== "RUNNING") parked = await admission.admit(tx, actor.organizationId, agent.options);
      // Through "restarted" in both cases: a sandbox that is still stopping would keep its old secrets.
      return { wanted: "restarted", status: "PROVISIONING", error: null, errorCode: null, secrets };
    });
    for (const other of parked) await carryOut(other);
    return launched;
  }

  function started(id: string, ms: number) {
    const settled = async () => ((await loadAgent(db, id))?.status === "PROVISIONING" ? undefined : true);
    return reconciler.changes.until(id, settled, ms);
  }

  return {
    requireRoom: (organizationId: number) => admission.check(db, organizationId),

    /** Starts an agent that was stopped to make room, and waits up to `ms` for it. Any other is left as it is. */
    unpark: (id: string, ms: number) =>
      returning.take(id, async () => {
        const agent = await loadAgent(db, id);
        if (!agent?.parked) return;
        await launch(asServer(agent.organizationId), id, "running", ({ parked }) => parked === 1);
        await started(id, ms);
      }),

    async create(
      actor: Actor,
      { id = newId("agt"), name, model, scopeId, hiddenPrompt, labels, options, copy }: NewAgent,
    ): Promise<Agent> {
      checkOptions(options, settings);
      await runtime.ping();
      const spec = specOf(options, settings);
      const needsRoom = runtime.cluster && (copy ? !copy.stopped : !pool.offers(spec)) && !(await loadAgent(db, id));
      if (needsRoom) await reconciler.room.require(spec, copy?.sandboxId);
      const owner = { id, organizationId: actor.organizationId, scopeId };
      const sealed = {
        secrets: await sealCurrentSecrets({ db, vault }, { ...owner, options }),
        hiddenPrompt: hiddenPrompt ? await sealHiddenPrompt({ vault }, owner, hiddenPrompt) : null,
      };
      let spare: string | undefined;
      let parked: Agent[] = [];
      const agent = await db
        .transaction()
        .execute(async (tx) => {
          if (await loadAgent(tx, id)) return getAgent(tx, actor.organizationId, id);
          if (!copy?.stopped) parked = await admission.admit(tx, actor.organizationId, options);
          await audit(tx, actor, "agent.created", id, { name, forkOf: options.forkOf });
          if (!copy && reconciler.capacity.hasRoom()) spare = await pool.claim(tx, spec);
          const state = { ...firstState(options, copy), sandboxId: copy?.sandboxId ?? spare ?? newSandboxId() };
          const row = { ...owner, ...sealed, ...state, name, model, createdAt: Date.now() };
          const made = await insertAgent(tx, row, options, labels);
          await copy?.store(tx);
          return made;
        })
        .catch((error) => {
          // It is a spare again, and the pool takes it up as it does any other whose link closed.
          if (spare) pool.handOver(spare)?.close("not claimed after all");
          throw error;
        });
      reconciler.welcome(agent, spare !== undefined);
      for (const other of parked) await carryOut(other);
      return agent;
    },

    /** Waits until the agent has left PROVISIONING, or time is up. Throws if it ended in ERROR. */
    async ready({ id, organizationId }: Pick<Agent, "id" | "organizationId">, ms: number): Promise<Agent> {
      await started(id, ms);
      const agent = await getAgent(db, organizationId, id);
      if (agent.status !== "ERROR") return agent;
      const { error, errorCode } = agent;
      throw new HangarError(errorCode ? 400 : 503, errorCode ?? "start_failed", String(error), { agentId: id });
    },

    /** Returns false if it was running already. */
    start: (actor: Actor, id: string) =>
      launch(actor, id, "running", (agent) => requireStatus(agent, "started", "RUNNING", "STOPPED") === "STOPPED"),

    restart: (actor: Actor, id: string) =>
      launch(actor, id, "restarted", (agent) =>
        Boolean(requireStatus(agent, "restarted", "RUNNING", "STOPPED", "ERROR")),
      ),

    /** Returns false if it was stopped already. */
    async stop(actor: Actor, id: string): Promise<boolean> {
      const stopped = await withReserve(settings.HANGAR_DATA_DIR, () =>
        transition(actor, id, "agent.stopped", async (agent) =>
          requireStatus(agent, "stopped", "RUNNING", "STOPPED") === "RUNNING" || agent.parked
            ? { wanted: "stopped", status: "STOPPED", secrets: null }
            : undefined,
        ),
      );
      await reconciler.settle(id).catch((error) => {
        throw unavailable(
          "stop_failed",
          `The sandbox has not stopped yet, and Hangar keeps trying. ${messageOf(error)}`,
        );
      });
      return stopped;
    },

    /** The agent is gone for every caller at once. If the runtime is away, its sandbox follows when it is back. */
    async delete(actor: Actor, id: string): Promise<void> {
      await withReserve(settings.HANGAR_DATA_DIR, () =>
        transition(actor, id, "agent.deleted", async () => ({ wanted: "deleted", status: "STOPPED", secrets: null })),
      );
      const gone = async () =>
        (await loadAgent(db, id))
          ? runtime.ping().then(
              () => undefined,
              () => true,
            )
          : true;
      await reconciler.changes.until(id, gone, DELETE_WAIT_MS);
    },
  };
}

function firstState({ repository, setup }: AgentOptions, copy: NewAgent["copy"]) {
  const starting = { wanted: "running", status: "PROVISIONING" } as const;
  if (!copy) return { ...starting, pending: repository ? "clone" : setup ? "setup" : null } as const;
  const stopped = { wanted: "stopped", status: "STOPPED", secrets: null } as const;
  return { ...(copy.stopped ? stopped : starting), baseBranch: copy.baseBranch, pending: copy.pending };
}

function requireStatus({ status }: Agent, verb: string, ...allowed: Agent["status"][]) {
  if (allowed.includes(status)) return status;
  const advice = status === "ERROR" ? "Restart it." : "Wait until it is RUNNING.";
  throw invalid("invalid_status", `An agent that is ${status} cannot be ${verb}. ${advice}`);
}

/** Nobody asked for a parked agent to stop, so callers may read it, and `use` starts it again. */
export const requireRunningOrParked = (agent: Agent) => (agent.parked ? agent : requireRunning(agent));

export function requireRunning(agent: Agent | undefined, id = agent?.id ?? ""): Agent {
  if (!agent || agent.wanted === "deleted") throw notFound("agent", id);
  if (agent.status === "RUNNING") return agent;
  const advice = {
    PROVISIONING: "Wait until it is RUNNING.",
    STOPPED: "Start it first.",
    ERROR: isStranded(agent) ? agent.error : "Restart it.",
  }[agent.status];
  throw invalid("agent_not_running", `Agent is not running: it is ${agent.status}. ${advice}`);
}
