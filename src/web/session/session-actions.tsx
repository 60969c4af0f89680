import { type FormEvent, useId, useRef } from "react";
import { Icon } from "../shared/icon.tsx";
import { post } from "./live/api.ts";
import { Problem } from "./notices.tsx";
import { useAction } from "./use-action.ts";
import "./styles/session-actions.css";

interface Props {
  id: string;
  title: string;
  onClose(): void;
}

/** Renames a session, or deletes it. The list learns of either from its events. */
export function SessionDialog({ id, title, onClose }: Props) {
  const { run, pending, error } = useAction();
  const box = useRef<HTMLInputElement>(null);
  const heading = useId();
  const act = (verb: string, body: object) => run(() => post(`sessions/${id}/${verb}`, body).then(onClose));

  function rename(event: FormEvent) {
    event.preventDefault();
    void act("rename", { title: box.current?.value });
  }

  return (
    <dialog ref={showModal} className="session-dialog" aria-labelledby={heading} onClose={onClose}>
      <form onSubmit={rename}>
        <h2 id={heading}>Edit session</h2>
        <label>
          Title
          <input ref={box} defaultValue={title} dir="auto" maxLength={100} required />
        </label>
        <div className="session-dialog-row">
          <button type="button" className="button" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" className="button primary" disabled={pending}>
            Rename
          </button>
        </div>
      </form>
      <details>
        <summary>Delete this session</summary>
        <p>Its messages and its links are deleted for good. The agent's files stay.</p>
        <button type="button" className="button" disabled={pending} onClick={() => act("delete", {})}>
          <Icon name="alert" /> Delete for good
        </button>
      </details>
      <Problem>{error}</Problem>
    </dialog>
  );
}

function showModal(dialog: HTMLDialogElement | null) {
  if (dialog && !dialog.open) dialog.showModal();
}
