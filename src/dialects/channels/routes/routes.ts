import type { App } from "../../app.ts";
import { explain } from "../../http/errors.ts";
import type { Services } from "../../services.ts";
import { definitionRoutes } from "./definitions.ts";
import { identityRoutes } from "./identities.ts";
import { instanceRoutes } from "./instances.ts";
import { verificationRoutes } from "./verification.ts";
import { webhookRoutes } from "./webhooks.ts";

export async function channelRoutes(app: App, services: Services): Promise<void> {
  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));
  app.setErrorHandler((error, request, reply) => {
    const { status, message, code } = explain(error, request);
    return reply.status(status).type("application/json").send({ success: false, error: message, code });
  });
  definitionRoutes(app, services);
  instanceRoutes(app, services);
  identityRoutes(app, services);
  verificationRoutes(app, services);
  await app.register(async (raw: App) => webhookRoutes(raw, services));
}
