import { waitMs } from "../platform/backoff.ts";

const MAX_SETBACKS = 5;
const BACKOFF = { firstMs: 250, longestMs: Infinity };
/** An agent that has gone this long without one starts with a clean record. */
const FORGIVEN_AFTER_MS = 300_000;

/** Counts how often each agent's sandbox has failed in a row, and says when to try again. */
export function createSetbacks() {
  const records = new Map<string, { count: number; at: number }>();
  return {
    /** Returns false once it is time to give up. */
    record(id: string): boolean {
      const earlier = records.get(id);
      const count = earlier && Date.now() - earlier.at < FORGIVEN_AFTER_MS ? earlier.count + 1 : 1;
      records.set(id, { count, at: Date.now() });
      return count < MAX_SETBACKS;
    },

    /** The first setback is retried at once; then the delay doubles. */
    waitMs(id: string): number {
      const record = records.get(id);
      return record && record.count > 1 ? record.at + waitMs(BACKOFF, record.count) - Date.now() : 0;
    },

    forgive: (id: string) => void records.delete(id),
  };
}
