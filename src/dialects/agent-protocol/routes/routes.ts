import type { App } from "../../app.ts";
import { noSuchRoute } from "../../http/errors.ts";
import type { Services } from "../../services.ts";
import { managementRoutes } from "../management/routes/routes.ts";
import { appRoutes } from "./apps/apps.ts";
import { environmentRoutes } from "./apps/environments.ts";
import { keyRoutes } from "./apps/keys.ts";
import { scopeRoutes } from "./apps/scopes.ts";
import { sessionListRoutes } from "./apps/session-list.ts";
import { consentRoutes } from "./consent.ts";
import { ERROR_REPLY, sendProtocolError } from "./errors.ts";
import { attachmentRoutes } from "./runtime/attachments.ts";
import { runRoutes } from "./runtime/runs.ts";
import { sessionRoutes } from "./runtime/sessions.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    /** The route takes its key as the Agent Protocol sends it. */
    speaksProtocol?: boolean;
  }
}

type Routes = (app: App, services: Services) => unknown;

/** Under /api/public. */
const PUBLIC: Routes[] = [appRoutes, environmentRoutes, sessionListRoutes, managementRoutes];

/** The Agent Protocol and its management APIs. */
export async function protocolRoutes(app: App, services: Services): Promise<void> {
  app.setErrorHandler(sendProtocolError);
  app.addHook("onRoute", (route) => {
    route.config = { ...route.config, speaksProtocol: true, errorReply: ERROR_REPLY };
  });

  async function mount(prefix: string, groups: Routes[]) {
    for (const routes of groups)
      await app.register(async (group: App) => void (await routes(group, services)), { prefix });
  }
  await mount("/api/public", PUBLIC);
  await mount("/aaa/api/public/apps/:appId", [keyRoutes, scopeRoutes]);
  await mount("/api/v2/apps/:appId/environments/:envName", [sessionRoutes, runRoutes, attachmentRoutes]);
  await mount("", [consentRoutes]);
  for (const prefix of ["/api/v2", "/api/public", "/aaa"]) {
    await mount(prefix, [(group) => void group.setNotFoundHandler(noSuchRoute(services))]);
  }
}
