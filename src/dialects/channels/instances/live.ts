import { setMaxListeners } from "node:events";
import type { createChanges } from "../../../platform/concurrency.ts";
import { messageOf } from "../../../platform/errors.ts";
import type { Channel } from "../adapter.ts";
import { maskText } from "../config.ts";
import { callPlatform } from "../http.ts";
import { accept } from "../inbox/accept.ts";
import { firstReply } from "../outbox/deliveries.ts";
import { type Parts, wakeThread } from "../parts.ts";
import { type Activity, type Instance, loadInstance, patchStatus, stateOf, whileCurrent } from "./store.ts";

/** One revision of an instance, in use. */
export interface Live extends Instance {
  channel: Channel;
  stop(): void;
  /** A failure in words that hold none of its credentials. */
  explain(error: unknown): string;
  /** Records how an activity went: with no error, well. */
  note(activity: Activity, error?: unknown): Promise<void>;
}

export type Lives = ReturnType<typeof createLives>;
/** `replies` is told an instance's id whenever it has queued one. */
export type Core = Parts & { replies: ReturnType<typeof createChanges> };

const MAX_ERROR_LENGTH = 1000;
/** Long enough for a burst of notices to lead to one poll. */
const POLL_SOON_MS = 1000;

export const webhookUrlOf = ({ publicUrl }: Pick<Parts, "publicUrl">, { type, id }: Pick<Instance, "type" | "id">) =>
  `${publicUrl()}/api/agent/channels/${type}/${id}/webhook`;

function createCache(): Channel["cached"] {
  const entries = new Map<string, { until: number; value: Promise<unknown> }>();
  return <Value>(key: string, make: () => Promise<{ value: Value; ttlMs: number }>) => {
    const held = entries.get(key);
    if (held && held.until > Date.now()) return held.value as Promise<Value>;
    const making = make();
    const entry = { until: Infinity, value: making.then(({ value }) => value) };
    entries.set(key, entry);
    making.then(
      ({ ttlMs }) => (entry.until = Date.now() + ttlMs),
      () => (entry.until = 0),
    );
    return entry.value;
  };
}

function bringToLife(core: Core, instance: Instance): Live {
  const { db, settings, addresses } = core;
  const { id, adapter, values } = instance;
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const explain = (error: unknown) => maskText(adapter, values, messageOf(error)).slice(0, MAX_ERROR_LENGTH);
  const note: Live["note"] = (activity, error) =>
    patchStatus(db, instance, "faults", { [activity]: error ? explain(error) : null });

  const channel: Channel = {
    id,
    config: instance.config,
    get webhookUrl() {
      return webhookUrlOf(core, instance);
    },
    settings,
    addresses,
    // Not its id, which opens an unsigned webhook.
    log: core.log.child({ channel: instance.name, organizationId: instance.organizationId }),
    signal,
    accept: (message) => accept(core, instance, message),
    awaitReply: (messageId, ms) =>
      core.replies.until(String(id), () => firstReply(core, instance, messageId), ms, signal),
    state: stateOf(db, instance),
    http: (url, request) => callPlatform(core.outbound, url, request, signal),
    cached: createCache(),
    async report({ error, shown = {} }) {
      await note("connection", error);
      await patchStatus(db, instance, "shown", shown);
    },
    pollSoon: () =>
      db.transaction().execute(async (tx) => {
        const dueAt = Date.now() + POLL_SOON_MS;
        // A time in the past belongs to a run under way, which may have looked already.
        const { numUpdatedRows } = await whileCurrent(tx, instance)
          .set({ dueAt })
          .where((eb) => eb("dueAt", ">", dueAt).or("dueAt", "<", Date.now()))
          .executeTakeFirstOrThrow();
        const job = { key: String(id), organizationId: instance.organizationId, payload: { instanceId: id } };
        if (numUpdatedRows > 0) await core.jobs.add(tx, { kind: "channel.schedule", ...job }, dueAt);
      }),
    async retire() {
      live.retired = 1;
      await whileCurrent(db, instance).set({ retired: 1, dueAt: null }).execute();
      // Each of its jobs ends by removing it if nothing is left to do, and this sees that there is one more.
      await wakeThread(core, db, "channel.outbox", {
        organizationId: instance.organizationId,
        instanceId: id,
        thread: "",
      });
    },
  };
  const live = { ...instance, channel, explain, note, stop: () => stopping.abort() };
  return live;
}

/** Keeps instances decrypted and parsed, with their tokens, from one message to the next. */
export function createLives(core: Core) {
  const lives = new Map<number, Promise<Live | undefined>>();

  async function forget(id: number): Promise<void> {
    const live = lives.get(id);
    lives.delete(id);
    (await live?.catch(() => undefined))?.stop();
  }

  return {
    get(id: number): Promise<Live | undefined> {
      const held = lives.get(id);
      if (held) return held;
      const loading = loadInstance(core, id).then((instance) => instance && bringToLife(core, instance));
      const drop = () => lives.get(id) === loading && lives.delete(id);
      lives.set(id, loading);
      loading.then((live) => live ?? drop(), drop);
      return loading;
    },
    /** Call it after each change to an instance. */
    forget,
    close: () => Promise.all([...lives.keys()].map(forget)),
  };
}
