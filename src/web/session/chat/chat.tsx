import { useRef } from "react";
import { Icon } from "../../shared/icon.tsx";
import { asksIn, type View } from "../live/state.ts";
import type { PanelProps } from "../tabs.ts";
import { Composer } from "./composer.tsx";
import { ConsentCard } from "./consent.tsx";
import { PermissionCard } from "./permission.tsx";
import { QuestionCard } from "./question.tsx";
import { Transcript, type TranscriptHandle } from "./transcript.tsx";
import "../styles/transcript.css";
import "../styles/chat-footer.css";

/** Why nothing can be sent, if so. */
function hindrance({ link, status }: View): string | undefined {
  if (link.readOnly) return "You can watch with this link, but not take part.";
  if (status === "STOPPED") return "The agent is stopped. You can write again once it has been started.";
  return status === "ERROR" ? "The agent is unavailable. You can write again once it is back." : undefined;
}

export function Chat({ store, view }: PanelProps) {
  const transcript = useRef<TranscriptHandle>(null);
  const footer = useRef<HTMLDivElement>(null);
  const [ask, ...later] = asksIn(view);
  const closed = hindrance(view);
  const card = {
    link: view.link,
    later: later.length,
    // The card that had the focus is about to go.
    onAnswered: () => footer.current?.querySelector("textarea")?.focus(),
  };

  return (
    <>
      <Transcript key={view.session?.id} ref={transcript} store={store} view={view} />
      <div className="chat-footer" ref={footer}>
        {ask?.kind === "permission" && <PermissionCard key={ask.id} ask={ask} {...card} />}
        {ask?.kind === "question" && <QuestionCard key={ask.id} ask={ask} {...card} />}
        <ConsentCard view={view} />
        {closed ? (
          <p className="closed">
            <Icon name="lock" /> {closed}
          </p>
        ) : (
          <Composer store={store} view={view} onSend={() => transcript.current?.toEnd()} />
        )}
      </div>
    </>
  );
}
