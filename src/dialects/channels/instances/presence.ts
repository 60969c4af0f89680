import { backOff } from "../../../platform/backoff.ts";
import { createTurns } from "../../../platform/concurrency.ts";
import type { Database } from "../../../platform/database.ts";
import type { Parts } from "../parts.ts";
import { isFinal } from "../platform-error.ts";
import type { Live, Lives } from "./live.ts";
import { type InstanceRow, loadInstance, whileCurrent } from "./store.ts";

export type Presence = ReturnType<typeof createPresence>;

const RECONNECTING = { firstMs: 3000, longestMs: 300_000 };
/** A platform may call back at once, so the server should be listening by then. */
const REGISTER_DELAY_MS = 1000;

/** Keeps each instance present on its platform: registered, connected, or polling. */
export function createPresence({ db, jobs, log, vault }: Pick<Parts, "db" | "jobs" | "log" | "vault">, lives: Lives) {
  const registrations = createTurns();
  const connections = createTurns();

  const plan = (
    tx: Database,
    kind: "channel.schedule" | "channel.register",
    { id, organizationId }: Pick<InstanceRow, "id" | "organizationId">,
    at: number,
  ) => jobs.add(tx, { kind, key: String(id), organizationId, payload: { instanceId: id } }, at);

  /** Returns the failure, if there was one. */
  const register = (live: Live) =>
    registrations.take(String(live.id), async () => {
      if (live.channel.signal.aborted) return undefined;
      const failure: unknown = await live.adapter.register?.(live.channel).catch((error) => error);
      if (!live.channel.signal.aborted) await live.note("register", failure);
      return failure;
    });

  async function stayConnected({ adapter, channel, note }: Live): Promise<void> {
    const { signal } = channel;
    for (let failures = 0; !signal.aborted; ) {
      const since = Date.now();
      const failure: unknown = await adapter.connect?.(channel).catch((error) => error);
      if (signal.aborted) return;
      if (failure) await note("connection", failure).catch(() => {});
      if (Date.now() - since > RECONNECTING.longestMs) failures = 0;
      await backOff(RECONNECTING, failures++, signal).catch(() => {});
    }
  }

  /** It begins when the connection of the revision before has ended. */
  function connect(live: Live): void {
    if (live.adapter.connect) void connections.take(String(live.id), () => stayConnected(live));
  }

  /** Jobs close before channels do, and must not wait for a slow platform. */
  async function interruptibly<Result>(live: Live, shutdown: AbortSignal, task: () => Promise<Result>) {
    shutdown.addEventListener("abort", live.stop);
    const result = await task().finally(() => shutdown.removeEventListener("abort", live.stop));
    shutdown.throwIfAborted();
    return result;
  }

  jobs.handle("channel.register", {
    attempts: 30,
    backoffMs: 5000,
    async run({ instanceId }, shutdown) {
      const live = await lives.get(instanceId);
      const failure = live && (await interruptibly(live, shutdown, () => register(live)));
      if (failure && !isFinal(failure)) throw new Error(live?.explain(failure));
      return undefined;
    },
  });

  jobs.handle("channel.schedule", {
    attempts: Infinity,
    concurrency: 16,
    async run({ instanceId }, shutdown) {
      const [live, stored] = [await lives.get(instanceId), await loadInstance({ db, vault }, instanceId)];
      const [schedule, dueAt] = [live?.adapter.schedule, stored?.dueAt];
      if (!live || !schedule || !dueAt) return undefined;
      if (dueAt > Date.now() || stored?.revision !== live.revision) return { againAt: dueAt };

      const failure = await interruptibly(live, shutdown, () => schedule.run(live.channel, dueAt).catch((e) => e));
      await live.note("schedule", failure);
      // From now, not from when it was due: downtime leads to one late run, not to all that were missed.
      const next = live.retired ? undefined : schedule.next(live.config, Date.now(), false);
      await whileCurrent(db, live)
        .set({ dueAt: next ? Math.round(next) : null })
        // Unless `pollSoon` has set it meanwhile, and queued this job anew.
        .where("dueAt", "=", dueAt)
        .execute();
      return next ? { againAt: next } : undefined;
    },
  });

  return {
    plan,

    /** After a save. Returns what the platform had against the instance, if anything. */
    async arrive(live: Live): Promise<string | undefined> {
      connect(live);
      const failure = await register(live);
      if (failure && !isFinal(failure)) await plan(db, "channel.register", live, Date.now() + RECONNECTING.firstMs);
      return failure ? live.explain(failure) : undefined;
    },

    /** Before a deletion, which a platform that is down must not prevent. */
    async leave(live: Live): Promise<void> {
      const warn = (error: unknown) => live.channel.log.warn({ cause: live.explain(error) }, "could not unregister");
      await registrations.take(String(live.id), async () => live.adapter.unregister?.(live.channel)).catch(warn);
      live.stop();
      await connections.take(String(live.id), async () => {});
    },

    async open() {
      for (const { id } of await db.selectFrom("channelInstances").select("id").where("retired", "=", 0).execute()) {
        const live = await lives.get(id).catch((err) => void log.error({ err }, "could not load a channel"));
        if (live?.adapter.register) await plan(db, "channel.register", live, Date.now() + REGISTER_DELAY_MS);
        if (live) connect(live);
      }
    },

    drained: connections.drained,
  };
}
