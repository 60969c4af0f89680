import { until } from "../support/machine.ts";
import { bash, call } from "../support/model.ts";

export default async function rows({ hangar, model, agent, hidden }) {
  const at = `/api/v1${agent.path}`;
  const scope = await hangar.post("/scopes", { name: "hidden-scope" });
  const token = await hangar.post("/tokens", { label: "hidden-token" });
  const run = await agent.ask("hello");
  hidden.push(scope.id, token.id, "HIDDEN_KEY");
  await hangar.post("/secrets", { key: "HIDDEN_KEY", value: "v" });

  const file = new FormData();
  file.set("file", new Blob(["text"]), "a.txt");
  /** The path of a pending ask, which is raised when it is first needed. */
  function askPath(kind, step, verb) {
    const raise = async () => {
      const { runId } = await agent.send(model.script(step));
      return (await until(async () => (await agent[kind]()).find((ask) => ask.runId === runId))).id;
    };
    let raised;
    return async () => `${at}/${kind}/${await (raised ??= raise())}/${verb}`;
  }
  const question = call("question", { questions: [{ question: "?", header: "?", options: [] }] });
  const open = { anonymous: 200, other: 200 };
  const listing = { other: 200 };

  return {
    "GET /api/health": open,
    "GET /api/openapi.json": open,
    "GET /api/docs": open,
    "GET /api/docs/json": open,
    "GET /api/docs/yaml": open,
    "GET /api/docs/static/index.html": { anonymous: 302, other: 302, own: 302 },
    "GET /api/docs/static/swagger-initializer.js": open,
    "GET /api/docs/static/*": { ...open, path: "/api/docs/static/swagger-ui.css" },
    "GET /metrics": { other: 401, own: 401 },

    "GET /api/v1/organization": listing,
    "PATCH /api/v1/organization": { ...listing, body: { maxAgents: 50 } },
    // Here, since the rows of other files need their links.
    "POST /api/v1/organization/links/replace": listing,
    "GET /api/v1/models": listing,
    "GET /api/v1/audit": listing,
    "GET /api/v1/usage": listing,
    "GET /api/v1/tokens": listing,
    "POST /api/v1/tokens": { ...listing, body: { label: "new" } },
    "DELETE /api/v1/tokens/:tokenId": { path: `/api/v1/tokens/${token.id}` },

    "POST /api/v1/agents": { body: { name: "new", scopeId: scope.id }, other: 400 },
    "GET /api/v1/secrets": listing,
    "POST /api/v1/secrets": { ...listing, body: { key: "NEW", value: "v" } },
    "DELETE /api/v1/secrets/:key": { path: "/api/v1/secrets/HIDDEN_KEY" },
    "GET /api/v1/scopes": listing,
    "POST /api/v1/scopes": { ...listing, body: { name: "new" } },
    "GET /api/v1/scopes/:scopeId": { path: `/api/v1/scopes/${scope.id}` },
    "PATCH /api/v1/scopes/:scopeId": { path: `/api/v1/scopes/${scope.id}`, body: { budgetUsd: 5 } },
    "POST /api/v1/scopes/:scopeId/secrets": {
      path: `/api/v1/scopes/${scope.id}/secrets`,
      body: { key: "K", value: "v" },
    },
    "GET /api/v1/scopes/:scopeId/secrets": { path: `/api/v1/scopes/${scope.id}/secrets` },
    "DELETE /api/v1/scopes/:scopeId/secrets/:key": { path: `/api/v1/scopes/${scope.id}/secrets/K` },
    "DELETE /api/v1/scopes/:scopeId": { path: `/api/v1/scopes/${scope.id}` },

    "GET /api/v1/agents": listing,
    "GET /api/v1/agents/:agentId": { path: at },
    "PATCH /api/v1/agents/:agentId": { path: at, body: { labels: { tier: "free" } } },
    ...Object.fromEntries(
      ["messages", "sessions", "runs", "events", "usage", "logs", "files", "permissions", "questions"].map((name) => [
        `GET /api/v1/agents/:agentId/${name}`,
        { path: `${at}/${name}` },
      ]),
    ),
    "POST /api/v1/agents/:agentId/messages": { path: `${at}/messages`, body: { message: "hi" } },
    "GET /api/v1/agents/:agentId/runs/:runId": { path: `${at}/runs/${run.runId}` },
    "POST /api/v1/agents/:agentId/runs/:runId/cancel": { path: `${at}/runs/${run.runId}/cancel` },
    "PATCH /api/v1/agents/:agentId/sessions/:sessionId": {
      path: `${at}/sessions/${run.sessionId}`,
      body: { title: "new" },
    },
    "DELETE /api/v1/agents/:agentId/sessions/:sessionId": { path: `${at}/sessions/${run.sessionId}` },
    "POST /api/v1/agents/:agentId/files": { path: `${at}/files`, body: file },
    "GET /api/v1/agents/:agentId/files/*": { path: `${at}/files/uploads/a.txt` },
    "DELETE /api/v1/agents/:agentId/files/*": { path: `${at}/files/uploads/a.txt` },
    "POST /api/v1/agents/:agentId/permissions/:askId/reply": {
      path: askPath("permissions", bash("true"), "reply"),
      body: { reply: "once" },
    },
    "POST /api/v1/agents/:agentId/questions/:askId/reply": {
      path: askPath("questions", question, "reply"),
      body: { answers: [["yes"]] },
    },
    "POST /api/v1/agents/:agentId/questions/:askId/reject": { path: askPath("questions", question, "reject") },
    ...Object.fromEntries(
      ["abort", "start", "restart", "stop"].map((verb) => [
        `POST /api/v1/agents/:agentId/${verb}`,
        { path: `${at}/${verb}` },
      ]),
    ),
    "DELETE /api/v1/agents/:agentId": { path: at },
  };
}
