/** A key alone opens its surfaces: the token that comes with it changes nothing, and is no key. */
export default async function rows({ hangar, agent, hidden }) {
  const agentId = agent.id;
  const make = () => hangar.post("/api/mcp/keys", { agentId, name: "Key of the first organization", allowShell: true });
  const [{ apiKey }, { serverId }] = [await make(), await make()];
  const webhook = await hangar.post(`${agent.path}/webhooks`, {});
  hidden.push("Key of the first organization", webhook.id);
  const { db } = hangar.server.services;
  const sent = { event: "error", body: "{}", status: "failed", createdAt: 0, queuedAt: 0 };
  await db
    .insertInto("deliveries")
    .values({ id: "dlv_1", organizationId: 1, kind: "webhook", subject: webhook.id, ...sent })
    .execute();

  const [base, hook] = [`/api/v1${agent.path}`, `/api/v1${agent.path}/webhooks/${webhook.id}`];
  const always = (status) => ({ anonymous: status, other: status, own: status });
  const keyless = (path?) => ({ path, ...always(401) });
  const preflight = always(204);
  const question = { sessionId: "ses_none", questionId: "q_none", answers: null };

  return {
    "GET /api/mcp/keys": { path: `/api/mcp/keys?agentId=${agentId}` },
    "POST /api/mcp/keys": { body: { agentId, name: "Another" } },
    "PUT /api/mcp/keys": { body: { agentId, serverId } },
    "DELETE /api/mcp/keys": { path: `/api/mcp/keys?agentId=${agentId}&serverId=${serverId}` },

    "GET /api/agents/:agentId/v1/models": keyless(`/api/agents/${agentId}/v1/models`),
    "POST /api/agents/:agentId/v1/chat/completions": keyless(`/api/agents/${agentId}/v1/chat/completions`),
    "POST /api/webhook/:agentId": keyless(`/api/webhook/${agentId}`),
    "POST /api/mcp/server": keyless(),
    "GET /api/mcp/server": keyless(),
    "DELETE /api/mcp/server": keyless(),
    "POST /api/widget/chat": keyless(),
    "POST /api/widget/answer": keyless(),
    "GET /api/widget/config": keyless(),
    "GET /api/widget/script": { path: `/api/widget/script?key=${apiKey}`, ...always(200) },
    "OPTIONS /api/widget/chat": preflight,
    "OPTIONS /api/widget/answer": preflight,
    "OPTIONS /api/widget/config": preflight,

    "GET /api/v1/agents/:agentId/widget": { path: `${base}/widget` },
    "PATCH /api/v1/agents/:agentId/widget": { path: `${base}/widget`, body: { position: "bottom-left" } },
    "POST /api/v1/agents/:agentId/widget/chat": { path: `${base}/widget/chat`, body: { message: "Hello" } },
    "POST /api/v1/agents/:agentId/widget/answer": { path: `${base}/widget/answer`, body: question, own: 404 },

    "GET /api/v1/agents/:agentId/webhooks": { path: `${base}/webhooks` },
    "POST /api/v1/agents/:agentId/webhooks": { path: `${base}/webhooks`, body: {} },
    "GET /api/v1/agents/:agentId/webhooks/:webhookId/deliveries": { path: `${hook}/deliveries` },
    "POST /api/v1/agents/:agentId/webhooks/:webhookId/deliveries/:deliveryId/replay": {
      path: `${hook}/deliveries/dlv_1/replay`,
    },
    "DELETE /api/v1/agents/:agentId/webhooks/:webhookId": { path: hook },

    // This server has no Slack app.
    "GET /api/slack/install": { path: `/api/slack/install?agentId=${agentId}`, own: 403 },
    "GET /api/slack/oauth": { path: "/api/slack/oauth?state=made.up&code=1", ...always(400) },
    "POST /api/slack/events": always(403),
    "POST /api/telegram/webhook": always(401),
    "GET /api/whatsapp/webhook": always(401),
    "POST /api/whatsapp/webhook": always(401),
  };
}
