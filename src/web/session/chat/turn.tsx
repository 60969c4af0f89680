import { memo, useContext } from "react";
import type { Message } from "../../../runs/messages.ts";
import { answerOf } from "../../../runs/parts.ts";
import type { Turn } from "../../../runs/snapshot.ts";
import type { Part } from "../../../sandbox/link/protocol.ts";
import { CopyIcon } from "../../shared/code.tsx";
import { Icon } from "../../shared/icon.tsx";
import { Markdown } from "../../shared/markdown.tsx";
import { OpenFile } from "../../shared/markdown-links.tsx";
import { nameOf } from "../paths.ts";
import { splitAttachments } from "./attachments.ts";
import { Step } from "./step.tsx";
import { ToolCall } from "./tool-call.tsx";

export const replyOf = ({ messages }: Turn) =>
  answerOf(messages.flatMap(({ role, parts }) => (role === "assistant" ? parts : [])));

function Prompt({ message }: { message: Message }) {
  const openFile = useContext(OpenFile);
  const { text, paths } = splitAttachments(message.content);
  return (
    <div className="message prompt" title={new Date(message.createdAt).toLocaleString()}>
      <span className="visually-hidden">You: </span>
      {text && <p dir="auto">{text}</p>}
      {paths.map((path) => (
        <button key={path} type="button" className="chip" onClick={() => openFile?.(path)}>
          <Icon name="file" size={14} /> <bdi className="clipped">{nameOf(path)}</bdi>
        </button>
      ))}
      {message.error && <small className="unheard">{message.error}</small>}
    </div>
  );
}

const PartView = memo(({ part, waiting }: { part: Part; waiting: boolean }) => {
  if (part.type === "tool") return <ToolCall part={part} waiting={waiting} />;
  if (part.text.trim() === "") return null;
  if (part.type === "text") return <Markdown text={part.text} />;
  return (
    <Step icon="spark" verb="Thinking">
      <Markdown text={part.text} />
    </Step>
  );
});

const MessageView = memo(({ message, waiting }: { message: Message; waiting: boolean }) => {
  if (message.role === "user") return <Prompt message={message} />;
  return (
    <div className="message reply">
      {message.parts.map((part) => (
        <PartView key={part.id} part={part} waiting={waiting} />
      ))}
    </div>
  );
});

function Outcome({ turn, waiting }: { turn: Turn; waiting: boolean }) {
  if (turn.status === "succeeded") {
    const reply = replyOf(turn);
    return <div className="outcome done">{reply && <CopyIcon text={reply} label="Copy reply" />}</div>;
  }
  if (turn.status === "failed") {
    return (
      <p className="outcome problem">
        <Icon name="alert" />
        <span>
          <strong>Failed.</strong> {turn.messages.findLast(({ role, error }) => role === "assistant" && error)?.error}
        </span>
      </p>
    );
  }
  const stopped = turn.status === "aborted";
  const label = stopped ? "Stopped" : turn.status === "queued" ? "Queued" : waiting && "Waiting for an answer";
  return (
    <p className="outcome">
      {label ? <Icon name={stopped ? "stop" : "clock"} /> : <span className="spinner" />}
      {label || turn.delay || "Working"}
    </p>
  );
}

/** Once a turn has been laid out, the browser knows its height, and can skip it while it is out of sight. */
function skipOnceMeasured(element: HTMLElement | null) {
  requestAnimationFrame(() => requestAnimationFrame(() => element?.classList.add("measured")));
}

export const TurnView = memo(({ turn, waiting }: { turn: Turn; waiting: boolean }) => (
  <article className="turn" ref={skipOnceMeasured}>
    {turn.messages.map((message) => (
      <MessageView key={message.id} message={message} waiting={waiting} />
    ))}
    <Outcome turn={turn} waiting={waiting} />
  </article>
));
