import type { Status } from "../agents/store.ts";
import type { Part } from "../sandbox/link/protocol.ts";
import type { AskOutcome, PublicAsk } from "./asks.ts";
import type { Message } from "./messages.ts";
import type { EndedStatus } from "./store.ts";

/** What each type of event carries. Clients must ignore types that they do not know. */
export interface EventData {
  "agent.status": { status: Status; error: string | null; sleeping: boolean };
  "session.created": { title: string };
  "session.renamed": { title: string };
  "session.deleted": Record<string, never>;
  "run.queued": Record<string, never>;
  "run.started": Record<string, never>;
  /** A message was added to the run while it worked. */
  "run.steered": { messageId: string };
  /** The agent had finished, and goes on: a steering message came late, or its reply does not fit `outputSchema`. */
  "run.continued": { reason: "steering" } | { reason: "correction"; problem: string };
  /** `text` is all that the agent said, `output` its last message, and `result` the value for `outputSchema`. */
  "run.finished": { status: EndedStatus; text: string; output: string; error: string | null; result?: unknown };
  "message.created": { message: Message };
  /** Adds the part to the message, or replaces the one with its id. */
  "message.part": { messageId: string; part: Part };
  /** Appends to a text or reasoning part. */
  "message.delta": { messageId: string; partId: string; text: string };
  "message.part.removed": { messageId: string; partId: string };
  "message.failed": { messageId: string; error: string };
  "ask.raised": { ask: PublicAsk };
  "ask.closed": { askId: string; outcome: AskOutcome; answeredBy?: { userId: number; name: string } };
  /** A try at the model failed for a passing reason, and the next follows after `waitMs`. */
  "model.retrying": { model: string; attempt: number; waitMs: number; reason: string };
  /** The agent's fallback model does the rest of the run. */
  "model.fallback": { from: string; to: string; reason: string };
  /** The gateway kept the agent from a host. Told once a minute for each. */
  "network.refused": { host: string; port: number; reason: string };
}

export type EventType = keyof EventData;

export type AgentEvent = {
  [Type in EventType]: {
    id: number;
    type: Type;
    sessionId: string | null;
    runId: string | null;
    data: EventData[Type];
  };
}[EventType];
