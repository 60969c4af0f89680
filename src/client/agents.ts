import { type EventOptions, followEvents } from "./events.ts";
import { allPages, type Body, type Idempotent, type Query, type Transport, withKey } from "./transport.ts";
import type { NewAgent } from "./types.ts";

export type AgentChanges = Body<"PATCH /api/v1/agents/{agentId}">;

export interface AgentFilter extends Pick<Query<"GET /api/v1/agents">, "status" | "scopeId" | "name"> {
  /** It must have all of them. */
  labels?: Record<string, string>;
}

export function agentCalls(transport: Transport) {
  const { call } = transport;
  return {
    /** Waits up to a minute for it to be ready. */
    create: (body: NewAgent, options?: Idempotent) => call("POST /api/v1/agents", { body, ...withKey(options) }),
    list({ labels = {}, ...filter }: AgentFilter = {}) {
      const label = Object.entries(labels).map(([key, value]) => `${key}:${value}`);
      return allPages("agents", (page) => call("GET /api/v1/agents", { query: { ...filter, label, ...page } }));
    },
    get: (agentId: string) => call("GET /api/v1/agents/{agentId}", { params: { agentId } }),
    /** Each field that is given is replaced whole, and null restores its default. */
    update: (agentId: string, body: AgentChanges) =>
      call("PATCH /api/v1/agents/{agentId}", { params: { agentId }, body }),
    start: (agentId: string) => call("POST /api/v1/agents/{agentId}/start", { params: { agentId } }),
    stop: (agentId: string) => call("POST /api/v1/agents/{agentId}/stop", { params: { agentId } }),
    restart: (agentId: string) => call("POST /api/v1/agents/{agentId}/restart", { params: { agentId } }),
    /** Its files and history go with it. */
    delete: (agentId: string) => call("DELETE /api/v1/agents/{agentId}", { params: { agentId } }),
    /** Ends the running and queued runs of one session, or of all. */
    abort: (agentId: string, sessionId?: string) =>
      call("POST /api/v1/agents/{agentId}/abort", { params: { agentId }, body: { sessionId } }),
    sessions: (agentId: string) =>
      allPages("sessions", (query) => call("GET /api/v1/agents/{agentId}/sessions", { params: { agentId }, query })),
    messages: (agentId: string, query?: Query<"GET /api/v1/agents/{agentId}/messages">) =>
      call("GET /api/v1/agents/{agentId}/messages", { params: { agentId }, query }),
    /** The agent's whole log, and then what is added to it, until the loop is left. */
    events: (agentId: string, options?: EventOptions) => followEvents(transport, agentId, options),
    logs: async (agentId: string, query?: Query<"GET /api/v1/agents/{agentId}/logs">) =>
      (await call("GET /api/v1/agents/{agentId}/logs", { params: { agentId }, query })).logs,
  };
}
