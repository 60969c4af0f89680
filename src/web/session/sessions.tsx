import { useRef, useState } from "react";
import { Icon } from "../shared/icon.tsx";
import { asksIn, isBusy, type View } from "./live/state.ts";
import { NEW_SESSION, type Store } from "./live/store.ts";
import { Problem } from "./notices.tsx";
import { SessionDialog } from "./session-actions.tsx";
import { useAction } from "./use-action.ts";

interface Props {
  store: Store;
  view: View;
  onChoose(sessionId: string): void;
}

function Activity({ view, id }: { view: View; id: string }) {
  if (asksIn(view, id).length > 0) return <span className="waiting-dot" role="img" aria-label="waiting" />;
  return isBusy(view, id) && <span className="spinner" role="img" aria-label="working" />;
}

export function SessionList({ store, view, onChoose }: Props) {
  const more = useAction();
  const { sessions, nextCursor } = view.list;
  const [editedId, setEditedId] = useState<string>();
  const edited = sessions.find(({ id }) => id === editedId);
  return (
    <nav className="sessions" aria-label="Sessions">
      {!view.link.readOnly && (
        <button type="button" className="button" onClick={() => onChoose(NEW_SESSION)}>
          <Icon name="plus" /> New session
        </button>
      )}
      {sessions.length === 0 && <p>No sessions yet.</p>}
      <ul>
        {sessions.map(({ id, title }) => (
          <li key={id}>
            <button
              type="button"
              className="session"
              title={title}
              aria-current={id === view.session?.id}
              onClick={() => onChoose(id)}
            >
              <bdi className="clipped">{title}</bdi>
              <Activity view={view} id={id} />
            </button>
            {id === view.session?.id && !view.link.readOnly && (
              <button
                type="button"
                className="button quiet square"
                aria-label="Rename or delete"
                title="Rename or delete"
                aria-haspopup="dialog"
                onClick={() => setEditedId(id)}
              >
                <Icon name="edit" />
              </button>
            )}
          </li>
        ))}
      </ul>
      {nextCursor && (
        <button type="button" className="button quiet" onClick={() => more.run(store.loadMoreSessions)}>
          Show older sessions
        </button>
      )}
      <Problem>{more.error}</Problem>
      {edited && <SessionDialog {...edited} onClose={() => setEditedId(undefined)} />}
    </nav>
  );
}

/** Where there is no room for the list beside the chat. */
export function SessionDrawer({ store, view, onChoose }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const close = () => dialog.current?.close();
  function choose(sessionId: string) {
    close();
    onChoose(sessionId);
  }
  return (
    <>
      <button
        type="button"
        className="button quiet square drawer-button"
        aria-label="Sessions"
        aria-haspopup="dialog"
        onClick={() => dialog.current?.showModal()}
      >
        <Icon name="menu" size={18} />
        {view.asks.length > asksIn(view).length && <span className="waiting-dot" />}
      </button>
      {/* biome-ignore lint/a11y/useKeyWithClickEvents: this is for the backdrop, and Escape closes a dialog by itself */}
      <dialog
        ref={dialog}
        className="drawer"
        aria-label="Sessions"
        onClick={({ target }) => target === dialog.current && close()}
      >
        <SessionList store={store} view={view} onChoose={choose} />
      </dialog>
    </>
  );
}
