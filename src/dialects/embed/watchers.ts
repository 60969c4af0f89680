import { HangarError } from "../../platform/errors.ts";
import type { Visit } from "../../runs/links.ts";

export type Watchers = ReturnType<typeof createWatchers>;

const MAX_STREAMS = 200;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The event streams that are open on each link. */
export function createWatchers() {
  const open = new Map<string, Map<AbortController, Visit>>();

  return {
    /** Counts a stream until `closed` fires. The result fires then too, or as soon as the link changes or expires. */
    add(visit: Visit, closed: AbortSignal): AbortSignal {
      if (closed.aborted) return closed;
      const { id, expiresAt } = visit.link;
      const streams = open.get(id) ?? new Map<AbortController, Visit>();
      if ([...streams.values()].filter(({ readOnly }) => readOnly === visit.readOnly).length >= MAX_STREAMS)
        throw new HangarError(429, "too_many_streams", `A link may be open in ${MAX_STREAMS} places at once.`);

      const ending = new AbortController();
      const timer = setTimeout(() => ending.abort(), Math.min((expiresAt ?? Infinity) - Date.now(), LONGEST_TIMER_MS));
      open.set(id, streams.set(ending, visit));
      closed.addEventListener("abort", () => {
        ending.abort();
        clearTimeout(timer);
        streams.delete(ending);
        if (streams.size === 0) open.delete(id);
      });
      return ending.signal;
    },

    /** Each page then connects again, and so learns what the link still allows. */
    end(linkId: string): void {
      for (const ending of open.get(linkId)?.keys() ?? []) ending.abort();
    },
  };
}
