import { agentCalls } from "./agents.ts";
import { askCalls } from "./asks.ts";
import { catalogCalls } from "./catalog.ts";
import { fileCalls } from "./files.ts";
import { organizationCalls } from "./organization.ts";
import { runToEnd } from "./results.ts";
import { runCalls } from "./runs.ts";
import { scopeCalls, secretCalls } from "./secrets.ts";
import { sessionCalls } from "./sessions.ts";
import { type ClientOptions, createTransport, type Query } from "./transport.ts";
import { workspaceCalls } from "./workspace.ts";

export type { AgentChanges, AgentFilter } from "./agents.ts";
export type { AskHandlers } from "./asks.ts";
export { ApiError } from "./error.ts";
export { RunError, type TypedMessage, type TypedSchema } from "./results.ts";
export type { Run, RunFilter, RunOptions, RunResult } from "./runs.ts";
export type { ClientOptions } from "./transport.ts";
export type * from "./types.ts";
export type { ExecEvent } from "./workspace.ts";

export type Client = ReturnType<typeof createClient>;

export function createClient(options: ClientOptions = {}) {
  const transport = createTransport(options);
  const runs = runCalls(transport);
  return {
    url: transport.url,
    agents: agentCalls(transport),
    runs,
    run: runToEnd(runs),
    sessions: sessionCalls(transport),
    asks: askCalls(transport),
    files: fileCalls(transport),
    workspace: workspaceCalls(transport),
    scopes: scopeCalls(transport),
    secrets: secretCalls(transport),
    organization: organizationCalls(transport),
    catalog: catalogCalls(transport),
    models: () => transport.call("GET /api/v1/models"),
    usage: (query?: Query<"GET /api/v1/usage">) => transport.call("GET /api/v1/usage", { query }),
  };
}
