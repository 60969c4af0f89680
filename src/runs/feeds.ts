import type { Database } from "../platform/database.ts";
import { HangarError, invalid } from "../platform/errors.ts";
import { type EventLog, lastEventId, readEvents, type StoredEvent } from "./events.ts";

export type Feeds = ReturnType<typeof createFeeds>;

const PAGE_LENGTH = 262_144;
const RECENT_EVENTS = 256;
const RECENT_LENGTH = 1_000_000;

interface Feed {
  /** The newest events, without gaps. Readers that keep up are served from here. */
  recent: StoredEvent[];
  length: number;
  readers: Set<() => void>;
  ended: boolean;
}

/** Follows agents' logs. Readers pull, so a slow one costs no memory: it just falls back to the database. */
export function createFeeds(db: Database, log: EventLog) {
  const feeds = new Map<string, Feed>();

  log.onCommit((agentId, events) => {
    const feed = feeds.get(agentId);
    if (!feed) return;
    for (const event of events) {
      if (event.type === "session.deleted") Object.assign(feed, { recent: [], length: 0 });
      feed.recent.push(event);
      feed.length += event.json.length;
    }
    while (feed.recent.length > 1 && (feed.recent.length > RECENT_EVENTS || feed.length > RECENT_LENGTH)) {
      feed.length -= feed.recent.shift()?.json.length ?? 0;
    }
    for (const wake of feed.readers) wake();
  });

  function end(agentId: string) {
    const feed = feeds.get(agentId);
    if (!feed) return;
    feed.ended = true;
    for (const wake of feed.readers) wake();
  }

  return {
    end,
    endAll: () => [...feeds.keys()].forEach(end),
    readerCount: () => [...feeds.values()].reduce((sum, feed) => sum + feed.readers.size, 0),

    /** Throws unless a reader that has seen `after` can go on with nothing missing. */
    async requireResumable(agentId: string, after: number): Promise<void> {
      const last = await lastEventId(db, agentId);
      if (after > last) throw invalid("invalid_event_id", `There is no event ${after}. The last one is ${last}.`);
      // Only the oldest expire. A gap further on is a deleted session's.
      const [oldest] = await readEvents(db, agentId, 0, 0);
      if (after === 0 || (oldest?.id ?? last + 1) <= after + 1) return;
      throw new HangarError(
        410,
        "events_expired",
        `Events after ${after} have expired. Read the messages, and resume from their lastEventId.`,
      );
    },

    /** Yields the events after `after` in batches, then new ones as they are stored, until `signal` or deletion. */
    async *follow(agentId: string, after: number, signal: AbortSignal): AsyncGenerator<StoredEvent[]> {
      const feed = feeds.get(agentId) ?? { recent: [], length: 0, readers: new Set(), ended: false };
      let behind = true;
      let resume = () => {};
      const wake = () => {
        behind = true;
        resume();
      };
      feeds.set(agentId, feed);
      feed.readers.add(wake);
      signal.addEventListener("abort", wake);
      try {
        for (let position = after; !signal.aborted; ) {
          if (!behind && feed.ended) return;
          if (!behind) await new Promise<void>((resolve) => (resume = resolve));
          behind = false;
          const offset = position + 1 - (feed.recent[0]?.id ?? Infinity);
          const events = offset >= 0 ? feed.recent.slice(offset) : await readEvents(db, agentId, position, PAGE_LENGTH);
          if (events.length === 0) continue;
          behind ||= offset < 0;
          position = events.at(-1)?.id ?? position;
          yield events;
          // Queries resolve without a turn of the event loop, so a long catch-up would hold up everything else.
          if (offset < 0) await new Promise(setImmediate);
        }
      } finally {
        signal.removeEventListener("abort", wake);
        feed.readers.delete(wake);
        if (feed.readers.size === 0) feeds.delete(agentId);
      }
    },
  };
}
