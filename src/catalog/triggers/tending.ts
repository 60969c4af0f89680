import { waitMs } from "../../platform/backoff.ts";
import { HangarError } from "../../platform/errors.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { Platform } from "../../platform/platform.ts";
import { digestOf } from "../tools/cache.ts";
import { findMember, type Trigger } from "../tools/store.ts";
import type { Tools } from "../tools/tools.ts";
import { addEvents } from "./events.ts";
import { readPoll } from "./poll.ts";
import { changeState, stateOf } from "./state.ts";

export type TriggerParts = Pick<Platform, "db" | "vault" | "publicUrl"> & { jobs: Jobs; tools: Tools };

type CallbackOf = (trigger: Trigger) => Promise<{ url: string; secret: string }>;

const DEFAULT_INTERVAL_MS = 60_000;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 3_600_000;

/** Keeps each trigger registered and polled. It has one job, so it is never polled twice at once. */
export function tendTriggers(
  { db, vault, jobs, tools }: Pick<TriggerParts, "db" | "jobs" | "tools" | "vault">,
  callbackOf: CallbackOf,
) {
  async function tend(trigger: Trigger, signal: AbortSignal) {
    const { registrationCallCode, checkCallCode } = trigger.definition;
    const state = await stateOf(db, trigger);
    const { url, secret } = await callbackOf(trigger);
    const { userValues, runCode } = await tools.prepare(trigger, [secret]);

    if (registrationCallCode) {
      const key = await vault.organizationKey(trigger.organizationId);
      const registeredAs = key.sign(digestOf([registrationCallCode, url, userValues, trigger.config]));
      if (registeredAs !== state.registeredAs) {
        await runCode(registrationCallCode, {}, { url }, { signal });
        await changeState(db, trigger, { registeredAs });
      }
    }
    if (!checkCallCode) return changeState(db, trigger, { failures: 0, error: null });

    const position = JSON.parse(state.position ?? "null") ?? undefined;
    const { arrivals, changes } = readPoll(await runCode(checkCallCode, {}, { url, position }, { signal }), state);
    // Together, so that the position never passes an event that was not stored.
    return db.transaction().execute(async (tx) => {
      const checkedAt = Date.now();
      await addEvents(tx, jobs, trigger, arrivals, checkedAt);
      await changeState(tx, trigger, { ...changes, checkedAt, failures: 0, error: null });
    });
  }

  jobs.handle("trigger.tend", {
    attempts: Infinity,
    concurrency: 4,
    async run({ organizationId, id }, signal) {
      const trigger = await findMember(db, organizationId, "trigger", id);
      if (!trigger?.definition.target) return undefined;
      const { checkCallCode, checkInterval = DEFAULT_INTERVAL_MS } = trigger.definition;
      const interval = checkCallCode ? checkInterval : 0;
      try {
        await tend(trigger, signal);
        return interval ? { againAt: Date.now() + interval } : undefined;
      } catch (error) {
        if (signal.aborted || !(error instanceof HangarError)) throw error;
        const { failures } = await stateOf(db, trigger);
        await changeState(db, trigger, { failures: failures + 1, error: error.message });
        // Setting the fields brings the job back.
        if (error.code === "user_fields_missing") return undefined;
        const backoff = { firstMs: Math.max(interval, FIRST_PAUSE_MS), longestMs: LONGEST_PAUSE_MS };
        return { againAt: Date.now() + waitMs(backoff, failures) };
      }
    },
  });
}
