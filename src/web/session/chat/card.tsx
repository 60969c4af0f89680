import type { FormEvent, ReactNode } from "react";
import type { LinkInfo } from "../../../dialects/embed/page.ts";
import type { PublicAsk } from "../../../runs/asks.ts";
import { Icon, type IconName } from "../../shared/icon.tsx";
import { post } from "../live/api.ts";
import { Problem } from "../notices.tsx";
import { useAction } from "../use-action.ts";

export interface CardProps<Kind> {
  ask: Extract<PublicAsk, { kind: Kind }>;
  link: LinkInfo;
  /** How many more asks are waiting. */
  later: number;
  onAnswered(): void;
}

interface Props extends CardProps<PublicAsk["kind"]> {
  icon: IconName;
  title: string;
  actions: ReactNode;
  /** The request's body, from the value of the button that was pressed. */
  answer(choice: string): object;
  children: ReactNode;
}

/** The frame of an ask. It never takes the focus, since a key meant for the message box could then approve it. */
export function Card({ ask, link, later, onAnswered, icon, title, actions, answer, children }: Props) {
  const { run, pending, error } = useAction();
  function onSubmit(event: FormEvent) {
    event.preventDefault();
    const { value } = (event.nativeEvent as SubmitEvent).submitter as HTMLButtonElement;
    void run(() => post(`${ask.kind}s/${ask.id}`, answer(value)).then(onAnswered));
  }
  return (
    <form className="card" aria-label={title} onSubmit={onSubmit}>
      <h2>
        <Icon name={icon} size={18} /> {title} {later > 0 && <small className="later">{later} more after this</small>}
      </h2>
      <div className="card-body">{children}</div>
      <Problem>{error}</Problem>
      {!link.readOnly && (
        <fieldset className="card-actions" disabled={pending}>
          {actions}
        </fieldset>
      )}
    </form>
  );
}
