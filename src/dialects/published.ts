import type { App } from "./app.ts";
import { mcpRoutes } from "./mcp/routes.ts";
import { openAiRoutes } from "./openai/routes.ts";
import { connectorRoutes } from "./publishing/connectors/routes.ts";
import { sendPlainError } from "./publishing/errors.ts";
import { createGuard } from "./publishing/guard.ts";
import { keyRoutes } from "./publishing/key-routes.ts";
import type { Services } from "./services.ts";
import { webhookRoutes } from "./webhook/outbound/routes.ts";
import { inboundRoutes } from "./webhook/routes.ts";
import { widgetRoutes } from "./widget/routes.ts";
import { widgetSettingsRoutes } from "./widget/settings-routes.ts";

export async function publishRoutes(app: App, services: Services): Promise<void> {
  const guard = createGuard(services);
  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));

  // These are under /api/v1, and keep its error format.
  webhookRoutes(app, services);
  widgetSettingsRoutes(app, services, guard);

  await app.register(async (openAi: App) => openAiRoutes(openAi, services, guard), {
    prefix: "/api/agents/:agentId/v1",
  });
  for (const routes of [keyRoutes, inboundRoutes, widgetRoutes, mcpRoutes, connectorRoutes]) {
    await app.register(async (context: App) => routes(context.setErrorHandler(sendPlainError), services, guard));
  }
}
