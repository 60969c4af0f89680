import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { backOff } from "../platform/backoff.ts";
import { createChanges } from "../platform/concurrency.ts";
import type { Database } from "../platform/database.ts";
import { sha256 } from "../platform/ids.ts";
import type { Platform } from "../platform/platform.ts";
import type { ModelChoice } from "../sandbox/link/protocol.ts";
import { NoRoom, type Runtime, type SandboxSpec } from "../sandbox/runtime.ts";
import { type Connection, connect } from "./connection.ts";
import { specOf } from "./options.ts";
import { deleteSpare, insertSpare, listSpares } from "./spares.ts";

export type Pool = ReturnType<typeof createPool>;

interface Parts extends Pick<Platform, "db" | "log" | "settings"> {
  runtime: Runtime;
  model: ModelChoice;
}

const DEFAULT_SIZE = 2;
/** Lets the first turn of the agent that took a spare go ahead of the work to replace it. */
const REFILL_DELAY_MS = 500;
const LONGEST_DELAY_MS = 60_000;
/** A spare gets only the processor time that agents leave, so it may take this many times as long as they may. */
const PATIENCE = 4;
/** When a spare has given way to an agent, another must not take the room first. */
const YIELD_MS = 10_000;

export const newSandboxId = () => randomBytes(6).toString("hex");

/** Sandboxes that are started and warmed up ahead of need, and hold nothing of anyone's. */
export function createPool({ db, log, settings, runtime, model }: Parts) {
  const size = settings.HANGAR_POOL_SIZE ?? (runtime.isolates ? DEFAULT_SIZE : 0);
  const spec = specOf({}, settings);
  const ready = new Map<string, Connection>();
  const claimed = new Map<string, Connection>();
  const changes = createChanges();
  const closing = new AbortController();
  const { signal } = closing;
  const dismissed = new Set<string>();
  let yieldUntil = 0;
  let filling: Promise<void> | undefined;

  const fingerprint = () => sha256(JSON.stringify([runtime.fingerprint(spec), model]));

  async function warmUp(id: string) {
    const silenceMs = settings.HANGAR_SILENCE_SECONDS * 1000;
    const readyMs = settings.HANGAR_START_SECONDS * 1000 * PATIENCE;
    await runtime.setPriority(id, "low");
    const connection = await connect(runtime, id, { readyMs, silenceMs }, signal);
    const giveUp = () => connection.close("no longer wanted");
    signal.addEventListener("abort", giveUp);
    try {
      await connection.link.call("POST", "/warm-up", model, readyMs);
      await runtime.setPriority(id, "normal");
    } catch (error) {
      giveUp();
      throw error;
    } finally {
      signal.removeEventListener("abort", giveUp);
    }
    ready.set(id, connection);
    void connection.closed.then(() => {
      ready.delete(id);
      claimed.delete(id);
      changes.announce("");
    });
  }

  /** Takes up a spare that an earlier server or a cut link left, if it is still what a new one would be. */
  async function review(id: string, madeAs: string) {
    const wanted = !dismissed.has(id) && ready.size < size && madeAs === fingerprint();
    const sandbox = wanted ? await runtime.inspect(id) : undefined;
    if (sandbox?.state === "running" && sandbox.leaveBy === undefined)
      return warmUp(id).catch((error) => discard(id, error));
    await discard(id);
  }

  async function discard(id: string, cause?: unknown) {
    signal.throwIfAborted();
    await runtime.remove(id);
    await deleteSpare(db, id);
    dismissed.delete(id);
    if (cause) throw cause;
  }

  async function fill() {
    const known = new Set([...ready.keys(), ...claimed.keys()]);
    for (const { sandboxId, fingerprint } of await listSpares(db)) {
      if (!known.has(sandboxId)) await review(sandboxId, fingerprint);
    }
    while (ready.size < size && Date.now() >= yieldUntil && !signal.aborted) {
      const id = newSandboxId();
      await insertSpare(db, id, fingerprint());
      await runtime
        .start(id, spec)
        .then(() => warmUp(id))
        .catch((error) => discard(id, error));
    }
  }

  async function keepFilled() {
    for (let failures = 0; !signal.aborted; ) {
      try {
        await fill();
        failures = 0;
        await changes.until("", async () => ready.size < size || undefined, LONGEST_DELAY_MS, signal);
      } catch (err) {
        if (!signal.aborted)
          log[err instanceof NoRoom ? "debug" : "warn"]({ err }, "could not start a sandbox for the pool");
        failures++;
      }
      await backOff({ firstMs: REFILL_DELAY_MS, longestMs: LONGEST_DELAY_MS }, failures, signal).catch(() => {});
    }
  }

  /** No agent gets this spare. It is removed with the next refill. */
  function dismiss(id: string): boolean {
    const connection = ready.get(id);
    if (!connection) return false;
    ready.delete(id);
    dismissed.add(id);
    connection.close("no longer wanted");
    return true;
  }

  return {
    readyCount: () => ready.size,
    holds: (id: string) => ready.has(id),
    offers: (wanted: SandboxSpec) => ready.size > 0 && isDeepStrictEqual(wanted, spec),
    dismiss,

    /** Frees a spare's memory for an agent. */
    async giveWay(id: string) {
      yieldUntil = Date.now() + YIELD_MS;
      if (dismiss(id)) await runtime.stop(id);
    },

    /** Call it in the transaction that stores the agent: a sandbox is a spare or an agent's, never both. */
    async claim(tx: Database, wanted: SandboxSpec): Promise<string | undefined> {
      const [id, connection] = [...ready][0] ?? [];
      if (!id || !connection || !isDeepStrictEqual(wanted, spec)) return undefined;
      ready.delete(id);
      claimed.set(id, connection);
      changes.announce("");
      await deleteSpare(tx, id);
      return id;
    },

    /** The open link of a sandbox that was claimed, once. */
    handOver(id: string): Connection | undefined {
      const connection = claimed.get(id);
      claimed.delete(id);
      return connection;
    },

    open() {
      filling = keepFilled();
    },

    /** Leaves the spares running, for the next server to take up. */
    async close() {
      closing.abort();
      await filling;
      for (const connection of [...ready.values(), ...claimed.values()]) connection.close("no longer wanted");
    },
  };
}
