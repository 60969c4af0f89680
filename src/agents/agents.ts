import { repeat } from "../platform/concurrency.ts";
import { badGateway, conflict, HangarError, messageOf, unavailable } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { Refusal } from "../sandbox/link/link.ts";
import type { ModelChoice } from "../sandbox/link/protocol.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import { createAnnouncements } from "./announcements.ts";
import type { Connection } from "./connection.ts";
import { createCopier } from "./copies.ts";
import { checkDisks } from "./disk.ts";
import { createDuties } from "./duties.ts";
import { createLifecycle, requireRunning } from "./lifecycle.ts";
import { measureAgents } from "./metrics.ts";
import { createPool } from "./pool.ts";
import { createReconciler } from "./reconciler.ts";
import { type Agent, loadAgent } from "./store.ts";
import { createUpdater } from "./updates.ts";

export type Agents = ReturnType<typeof createAgents>;

interface Parts extends Pick<Platform, "db" | "vault" | "log" | "settings" | "metrics"> {
  runtime: Runtime;
  /** What the pool's sandboxes are warmed up for. */
  defaultModel: ModelChoice;
}

const REACH_MS = 60_000;

/** Agents as the rest of the server sees them. To read one, use the store: that never touches a sandbox. */
export function createAgents({ db, vault, log, settings, metrics, runtime, defaultModel }: Parts) {
  const { announce, listen } = createAnnouncements();
  const { dutyOf, takeOn } = createDuties();
  const pool = createPool({ db, log, settings, runtime, model: defaultModel });
  const reconciler = createReconciler({ db, vault, log, settings, metrics, runtime, pool, announce, dutyOf });
  const lifecycle = createLifecycle({ db, vault, settings, runtime, reconciler, pool, announce, dutyOf });
  let stopChecks = async () => {};

  measureAgents({ db, metrics, capacity: reconciler.capacity, pool });

  /** Lends `task` the agent's connection, waiting for it if the agent sleeps or its sandbox is being replaced. */
  async function use<Result>({ id }: Agent, task: (connection: Connection) => Promise<Result>): Promise<Result> {
    const reached = async () => reconciler.connectionOf(requireRunning(await loadAgent(db, id), id).id);
    const release = reconciler.hold(id);
    try {
      await lifecycle.unpark(id, REACH_MS);
      const connection = await reconciler.changes.until(id, reached, REACH_MS);
      if (!connection && reconciler.capacity.isWaiting(id))
        throw unavailable("no_room_to_wake", "The agent sleeps, and every place on this server is at work. Try again.");
      const obstacle = connection ? undefined : reconciler.capacity.obstacleOf(id);
      if (obstacle) throw unavailable("no_room_to_wake", `${obstacle} Try again.`);
      if (!connection) throw new Error(`it could not be reached within ${REACH_MS / 1000} s`);
      return await task(connection);
    } catch (error) {
      if (error instanceof HangarError) throw error;
      if (error instanceof Refusal && error.code === "restart_needed") throw conflict(error.code, error.message);
      if (error instanceof Refusal && [400, 404].includes(error.status))
        throw new HangarError(error.status, error.code, error.message);
      throw badGateway("agent_not_responding", `The agent's sandbox failed: ${messageOf(error)}`);
    } finally {
      release();
    }
  }

  return {
    runtime,
    ...lifecycle,
    update: createUpdater({ db, vault, settings, reconciler, announce }),
    /** Has its outdated sandbox replaced now, for runs that wait. None may be at work. */
    replaceOutdated: reconciler.replacements.hasten,
    use,
    listen,
    takeOn,
    withCopyOf: createCopier({ db, runtime, reconciler }),
    /** Has a sleeping agent wake, without waiting for it. */
    wake: (agent: Agent) => void use(agent, async () => {}).catch(() => {}),
    modelOf: (agent: Agent) => dutyOf("modelOf")(agent),
    hold: reconciler.hold,
    readySpares: pool.readyCount,
    connectionOf: reconciler.connectionOf,
    /** Its sandbox has seen a run through, so earlier failures no longer count against it. */
    proved: reconciler.forgive,
    logs: (agent: Agent, lines: number) => runtime.logs(agent.sandboxId, lines),

    async open() {
      await reconciler.start();
      pool.open();
      const check = () => checkDisks({ db, log, settings, runtime, reconciler });
      stopChecks = repeat(settings.HANGAR_DISK_CHECK_SECONDS * 1000, check, (err) =>
        log.warn({ err }, "could not check disks"),
      );
    },

    async close() {
      await Promise.all([reconciler.close(), pool.close(), stopChecks()]);
    },
  };
}
