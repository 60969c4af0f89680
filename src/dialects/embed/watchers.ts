import { repeat } from "../../platform/concurrency.ts";
import type { Database } from "../../platform/database.ts";
import { HangarError } from "../../platform/errors.ts";
import type { Log } from "../../platform/log.ts";
import { linksStillOpen, type Visit } from "../../runs/links.ts";

export type Watchers = ReturnType<typeof createWatchers>;

const MAX_STREAMS = 200;
/** A link can end in many ways, some of them by the clock or by a command on the host, so we look. */
const LOOK_MS = 1000;

/** The event streams and terminals that are open on each link. */
export function createWatchers({ db, log }: { db: Database; log: Log }) {
  const open = new Map<string, Map<AbortController, Visit>>();

  /** Each page then connects again, and so learns what the link still allows. */
  function end(linkId: string): void {
    for (const ending of open.get(linkId)?.keys() ?? []) ending.abort();
  }

  async function endTheDead(): Promise<void> {
    const watched = [...open.keys()];
    if (watched.length === 0) return;
    const alive = await linksStillOpen(db, watched);
    for (const id of watched) if (!alive.has(id)) end(id);
  }

  return {
    end,
    close: repeat(LOOK_MS, endTheDead, (err) => log.warn({ err }, "could not check the open links")),

    /** Counts a stream until `closed` fires. The result fires then too, or when the link changes or ends. */
    add(visit: Visit, closed: AbortSignal): AbortSignal {
      if (closed.aborted) return closed;
      const { id } = visit.link;
      const streams = open.get(id) ?? new Map<AbortController, Visit>();
      if ([...streams.values()].filter(({ readOnly }) => readOnly === visit.readOnly).length >= MAX_STREAMS)
        throw new HangarError(429, "too_many_streams", `A link may be open in ${MAX_STREAMS} places at once.`);

      const ending = new AbortController();
      open.set(id, streams.set(ending, visit));
      closed.addEventListener("abort", () => {
        ending.abort();
        streams.delete(ending);
        if (streams.size === 0) open.delete(id);
      });
      return ending.signal;
    },
  };
}
