import { setMaxListeners } from "node:events";
import type { createChanges } from "../../../platform/concurrency.ts";
import type { Database } from "../../../platform/database.ts";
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
  note(activity: Activity, error?: unknown, tx?: Database): Promise<void>;
}

export type Lives = ReturnType<typeof createLives>;
/** Is told an instance's id whenever that has queued a reply. */
export type Replies = ReturnType<typeof createChanges>;

interface Needs
  extends Pick<Parts, "db" | "vault" | "log" | "settings" | "addresses" | "publicUrl" | "outbound" | "jobs"> {
  replies: Replies;
}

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

function bringToLife(needs: Needs, instance: Instance): Live {
  const { db, log, settings, addresses, publicUrl, outbound, jobs, replies } = needs;
  const { id, adapter, values } = instance;
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const explain = (error: unknown) => maskText(adapter, values, messageOf(error)).slice(0, MAX_ERROR_LENGTH);
  const note: Live["note"] = (activity, error, tx = db) =>
    patchStatus(tx, instance, "faults", { [activity]: error ? explain(error) : null });

  const channel: Channel = {
    id,
    config: instance.config,
    get webhookUrl() {
      return webhookUrlOf({ publicUrl }, instance);
    },
    settings,
    addresses,
    // Not its id, which opens an unsigned webhook.
    log: log.child({ channel: instance.name, organizationId: instance.organizationId }),
    signal,
    accept: (message) => accept({ db, jobs }, instance, message),
    awaitReply: (messageId, ms) =>
      replies.until(String(id), () => firstReply({ db, publicUrl }, instance, messageId), ms, signal),
    state: stateOf(db, instance),
    http: (url, request) => callPlatform(outbound, url, request, signal),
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
        if (numUpdatedRows > 0) await jobs.add(tx, { kind: "channel.schedule", ...job }, dueAt);
      }),
    async retire() {
      live.retired = 1;
      await whileCurrent(db, instance).set({ retired: 1, dueAt: null }).execute();
      // Each of its jobs ends by removing it if nothing is left to do, and this sees that there is one more.
      await wakeThread({ jobs }, db, "channel.outbox", {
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
export function createLives(needs: Needs) {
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
      const loading = loadInstance(needs, id).then((instance) => instance && bringToLife(needs, instance));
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
