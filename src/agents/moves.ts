import type { Sandbox } from "../sandbox/runtime.ts";
import type { Activity } from "./activity.ts";
import { isLive } from "./plan.ts";

export type Moves = ReturnType<typeof createMoves>;

/** More would only share the same disks and wire, and keep each agent away for longer. */
const AT_ONCE = 2;
const RETRY_MS = 30_000;

/** Decides when each agent of a drained machine moves: when it is idle, a few at a time. Till then it works as usual. */
export function createMoves(activity: Pick<Activity, "idleSince">, notify: (id: string) => void) {
  const moving = new Set<string>();
  const atWork = new Set<string>();
  const inLine = new Set<string>();
  const failedAt = new Map<string, number>();

  function callNext() {
    const [next] = inLine;
    if (next && moving.size < AT_ONCE && inLine.delete(next)) notify(next);
  }

  return {
    /** If it has to move, but not now, it is notified when that may have changed. */
    isDue(id: string, { state, leaveBy }: Sandbox): boolean {
      if (leaveBy === undefined || Date.now() - (failedAt.get(id) ?? 0) < RETRY_MS) return false;
      const busy = isLive(state) && activity.idleSince(id) === undefined && Date.now() < leaveBy;
      if (!busy && moving.size < AT_ONCE) return true;
      (busy ? atWork : inLine).add(id);
      if (busy) callNext();
      return false;
    },

    isInLine: (id: string) => moving.size >= AT_ONCE && inLine.has(id),

    /** Something that kept the agent in use has ended. */
    released(id: string) {
      if (atWork.delete(id)) notify(id);
    },

    async run(id: string, move: () => Promise<void>): Promise<void> {
      moving.add(id);
      inLine.delete(id);
      try {
        await move();
        failedAt.delete(id);
      } catch (error) {
        failedAt.set(id, Date.now());
        throw error;
      } finally {
        moving.delete(id);
        callNext();
      }
    },
  };
}
