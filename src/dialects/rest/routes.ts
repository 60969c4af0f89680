import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { agentRoutes } from "./agents.ts";
import { askRoutes } from "./asks.ts";
import { eventRoutes } from "./events.ts";
import { fileRoutes } from "./files.ts";
import { messageRoutes } from "./messages.ts";
import { organizationRoutes } from "./organization.ts";
import { runRoutes } from "./runs.ts";
import { secretRoutes } from "./secrets.ts";
import { sessionRoutes } from "./sessions.ts";
import { tokenRoutes } from "./tokens.ts";
import { usageRoutes } from "./usage.ts";
import { workspaceRoutes } from "./workspace/routes.ts";

export function v1Routes(app: App, services: Services): void {
  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));
  agentRoutes(app, services);
  messageRoutes(app, services);
  sessionRoutes(app, services);
  runRoutes(app, services);
  eventRoutes(app, services);
  askRoutes(app, services);
  fileRoutes(app, services);
  workspaceRoutes(app, services);
  usageRoutes(app, services);
  secretRoutes(app, services);
  tokenRoutes(app, services);
  organizationRoutes(app, services);
}
