import type { Body, Reply } from "./transport.ts";

export type NewAgent = Body<"POST /api/v1/agents">;
export type Agent = Reply<"GET /api/v1/agents/{agentId}">;
export type NewMessage = Body<"POST /api/v1/agents/{agentId}/messages">;
export type Message = Reply<"GET /api/v1/agents/{agentId}/messages">["messages"][number];
export type Part = Message["parts"][number];
export type RunState = Reply<"GET /api/v1/agents/{agentId}/runs/{runId}">;
export type RunSummary = Reply<"GET /api/v1/agents/{agentId}/runs">["runs"][number];
export type PermissionAsk = Reply<"GET /api/v1/agents/{agentId}/permissions">["permissions"][number];
export type PermissionReply = Body<"POST /api/v1/agents/{agentId}/permissions/{askId}/reply">;
export type QuestionAsk = Reply<"GET /api/v1/agents/{agentId}/questions">["questions"][number];
export type Ask = (PermissionAsk & { kind: "permission" }) | (QuestionAsk & { kind: "question" });
export type NewSecret = Body<"POST /api/v1/secrets">;
export type ImportReport = Reply<"POST /api/dsl/import">;

/** What each type of event carries. A newer server may send further types: ignore those. */
export interface EventData {
  "agent.status": Pick<Agent, "status" | "error" | "sleeping">;
  "session.created": { title: string };
  "session.renamed": { title: string };
  "session.deleted": object;
  "run.queued": object;
  "run.started": object;
  /** A message was added to the run while it worked. */
  "run.steered": { messageId: string };
  /** The agent had finished, and goes on: a steering message came late, or its reply does not fit `outputSchema`. */
  "run.continued": { reason: "steering" } | { reason: "correction"; problem: string };
  /** `text` is all that the agent said, `output` its last message, and `result` the value for `outputSchema`. */
  "run.finished": {
    status: "succeeded" | "failed" | "aborted";
    text: string;
    output: string;
    error: string | null;
    result?: unknown;
  };
  "message.created": { message: Message };
  /** Adds the part to the message, or replaces the one with its id. */
  "message.part": { messageId: string; part: Part };
  /** Appends to a text or reasoning part. */
  "message.delta": { messageId: string; partId: string; text: string };
  "message.part.removed": { messageId: string; partId: string };
  "message.failed": { messageId: string; error: string };
  "model.retrying": { model: string; attempt: number; waitMs: number; reason: string };
  "model.fallback": { from: string; to: string; reason: string };
  "network.refused": { host: string; port: number; reason: string };
  "ask.raised": { ask: Ask };
  "ask.closed": {
    askId: string;
    outcome: "once" | "always" | "rejected" | "answered" | "expired" | "withdrawn";
    /** The member who answered, if one did. */
    answeredBy?: { userId: number; name: string };
  };
}

export type AgentEvent = {
  [Type in keyof EventData]: {
    id: number;
    type: Type;
    sessionId: string | null;
    runId: string | null;
    data: EventData[Type];
  };
}[keyof EventData];
