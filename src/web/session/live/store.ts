import type { LinkInfo } from "../../../dialects/embed/page.ts";
import type { SessionPage, Snapshot, TurnPage } from "../../../runs/snapshot.ts";
import { codeOf, explain, get, post, urlOf } from "./api.ts";
import { applyEvent, type View, withEarlier } from "./state.ts";
import { backOff, readStream } from "./stream.ts";

export type Store = ReturnType<typeof createStore>;

export interface State {
  /** Undefined until the first snapshot has come, and once the link has ended. */
  view?: View | undefined;
  /** Why the view may be out of date. */
  trouble?: string | undefined;
  ended?: "revoked" | "expired";
  /** Another session has been chosen, and has not come yet. */
  switching?: boolean;
}

interface Sending {
  files?: string[] | undefined;
  delivery?: "steer" | undefined;
}

/** Stands for the id of a session that its first message will begin. */
export const NEW_SESSION = "new";

/** The page's copy of what the link opens: a snapshot, then the events after it, across any number of connections. */
export function createStore() {
  const listeners = new Set<() => void>();
  let state: State = {};
  let following = new AbortController();
  let sending: Promise<unknown> = Promise.resolve();
  /** The session that messages go to. Undefined until a snapshot has named the newest. */
  let chosen: string | undefined;

  function set(changes: State) {
    state = { ...state, ...changes };
    for (const listener of listeners) listener();
  }
  const change = (edit: (view: View) => View) => state.view && set({ view: edit(state.view) });

  async function follow(signal: AbortSignal) {
    let [stale, failures] = [true, 0];
    while (!signal.aborted) {
      try {
        // The server ends a stream when its link changes, so the link is read again each time.
        const [link, snapshot] = await Promise.all([
          get<LinkInfo>("link"),
          stale ? get<Snapshot>("snapshot", { sessionId: chosen }) : undefined,
        ]);
        const known = snapshot ?? state.view;
        if (signal.aborted || !known) return;
        stale = false;
        chosen = known.session?.id ?? NEW_SESSION;
        set({ view: { ...known, link }, switching: false });
        await readStream(urlOf("events", { after: known.lastEventId, sessionId: known.session?.id }), signal, {
          opened() {
            failures = 0;
            set({ trouble: undefined });
          },
          event(event) {
            change((view) => applyEvent(view, event));
            if (event.type === "session.deleted" && event.sessionId === chosen) open(NEW_SESSION);
          },
        });
      } catch (error) {
        if (signal.aborted) return;
        const code = codeOf(error);
        if (code === "link_not_found") return set({ view: undefined, ended: "revoked" });
        if (code === "link_expired") return set({ view: undefined, ended: "expired" });
        if (code === "session_not_found" || code === "invalid_request") [stale, chosen] = [true, undefined];
        else if (code === "events_expired" || code === "invalid_event_id") stale = true;
        else set({ trouble: explain(error) });
      }
      await backOff(failures++);
    }
  }

  function open(sessionId: string | undefined) {
    following.abort();
    following = new AbortController();
    chosen = sessionId;
    set({ switching: true });
    void follow(following.signal);
  }

  return {
    open,
    state: () => state,
    subscribe(listener: () => void) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },

    /** Sends one at a time, so that messages keep their order, and two quick ones do not begin two sessions. */
    send(message: string, key: string, how: Sending = {}): Promise<void> {
      const meant = chosen;
      const sent = sending.then(async () => {
        const to = meant === NEW_SESSION ? chosen : meant;
        const sessionId = to === NEW_SESSION ? undefined : to;
        const run = await post<{ sessionId: string }>("messages", { message, key, sessionId, ...how });
        if (!sessionId && chosen === NEW_SESSION) open(run.sessionId);
      });
      sending = sent.catch(() => {});
      return sent;
    },

    async loadEarlier() {
      const { session, history } = state.view ?? {};
      if (!history?.nextCursor) return;
      const page = await get<TurnPage>("turns", { sessionId: session?.id, cursor: history.nextCursor });
      change((view) =>
        view.history.nextCursor === history.nextCursor ? { ...view, history: withEarlier(view.history, page) } : view,
      );
    },

    async loadMoreSessions() {
      const cursor = state.view?.list.nextCursor;
      if (!cursor) return;
      const page = await get<SessionPage>("sessions", { cursor });
      change((view) =>
        view.list.nextCursor === cursor
          ? { ...view, list: { ...page, sessions: [...view.list.sessions, ...page.sessions] } }
          : view,
      );
    },
  };
}
