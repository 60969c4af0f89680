import { createAnswering } from "./answering.ts";
import type { AskHandlers } from "./asks.ts";
import { ApiError } from "./error.ts";
import { followEvents } from "./events.ts";
import { type Cancellable, type Idempotent, type Query, type Transport, withKey } from "./transport.ts";
import type { AgentEvent, EventData, NewMessage, RunState } from "./types.ts";

export type RunOptions = AskHandlers & Cancellable;
export type RunResult = EventData["run.finished"] & { runId: string; sessionId: string };

export type RunFilter = Omit<Query<"GET /api/v1/agents/{agentId}/runs">, "label"> & { labels?: Record<string, string> };

/** Its events can be read with `for await`. A second loop goes on where the first one left. */
export interface Run extends AsyncIterable<AgentEvent> {
  runId: string;
  sessionId: string;
  /** Reads the remaining events, with the handlers at work. A run that fails is a result, not an exception. */
  result(): Promise<RunResult>;
  /** Ends every run of its session, queued ones too. */
  abort(): Promise<void>;
  /** Ends this run alone. False if it had ended already. */
  cancel(): Promise<boolean>;
}

type Ids = Pick<RunState, "runId" | "sessionId">;

export function runCalls(transport: Transport) {
  const { call } = transport;
  const get = (agentId: string, runId: string): Promise<RunState> =>
    call("GET /api/v1/agents/{agentId}/runs/{runId}", { params: { agentId, runId } });
  const cancel = (agentId: string, runId: string) =>
    call("POST /api/v1/agents/{agentId}/runs/{runId}/cancel", { params: { agentId, runId } });

  function runOf(agentId: string, { runId, sessionId }: Ids, { signal, ...handlers }: RunOptions): Run {
    let after: number | undefined;
    let ended: EventData["run.finished"] | undefined;
    /** Raised and not yet closed, so that a later loop takes them up again. */
    const unanswered = new Map<string, AgentEvent>();

    async function* events(): AsyncGenerator<AgentEvent, void> {
      if (ended) return;
      const failed = new AbortController();
      const answering = createAnswering(transport, agentId, handlers, (error) => failed.abort(error));
      const either = signal ? AbortSignal.any([signal, failed.signal]) : failed.signal;
      try {
        unanswered.forEach(answering.see);
        for await (const event of followEvents(transport, agentId, { runId, after, signal: either })) {
          after = event.id;
          if (event.type === "ask.raised") unanswered.set(event.data.ask.id, event);
          if (event.type === "ask.closed") unanswered.delete(event.data.askId);
          if (event.type === "run.finished") ended = event.data;
          answering.see(event);
          yield event;
        }
      } finally {
        answering.stop();
      }
    }

    async function result(): Promise<RunResult> {
      try {
        for await (const _ of events());
      } catch (error) {
        // A run's result is kept for longer than its events.
        const run = error instanceof ApiError && error.code === "events_expired" && (await get(agentId, runId));
        if (!run || run.output === null) throw error;
        return run as RunResult;
      }
      // An event that an earlier version stored has none.
      const text = ended?.text ?? (await get(agentId, runId)).text;
      return { runId, sessionId, ...ended, text } as RunResult;
    }

    const abort = async () =>
      void (await call("POST /api/v1/agents/{agentId}/abort", { params: { agentId }, body: { sessionId } }));
    return {
      runId,
      sessionId,
      result,
      abort,
      cancel: async () => (await cancel(agentId, runId)).cancelled,
      [Symbol.asyncIterator]: events,
    };
  }

  return {
    get,
    cancel,

    /** One page, newest first. */
    list(agentId: string, { labels = {}, ...filter }: RunFilter = {}) {
      const label = Object.entries(labels).map(([key, value]) => `${key}:${value}`);
      return call("GET /api/v1/agents/{agentId}/runs", { params: { agentId }, query: { ...filter, label } });
    },

    /** Resolves once the message is stored. `agentId` may be an app's slug. */
    async start(agentId: string, message: string | NewMessage, options: RunOptions & Idempotent = {}): Promise<Run> {
      const body = typeof message === "string" ? { message } : message;
      const request = { params: { agentId }, body, ...withKey(options) };
      return runOf(agentId, await call("POST /api/v1/agents/{agentId}/messages", request), options);
    },

    /** Takes up a run that began elsewhere, from its first event. */
    follow: async (agentId: string, runId: string, options: RunOptions = {}): Promise<Run> =>
      runOf(agentId, await get(agentId, runId), options),
  };
}
