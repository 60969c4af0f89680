import type { Transport } from "./transport.ts";

export function sessionCalls({ call }: Transport) {
  return {
    rename: (agentId: string, sessionId: string, title: string) =>
      call("PATCH /api/v1/agents/{agentId}/sessions/{sessionId}", { params: { agentId, sessionId }, body: { title } }),
    /** Its runs, messages and links go with it. It must be idle. */
    delete: (agentId: string, sessionId: string) =>
      call("DELETE /api/v1/agents/{agentId}/sessions/{sessionId}", { params: { agentId, sessionId } }),
  };
}
