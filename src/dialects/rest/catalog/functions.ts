import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { callbackRoute } from "./functions/callback.ts";
import { callRoutes } from "./functions/calls.ts";
import { runRoutes } from "./functions/runs.ts";
import { toolRoutes } from "./functions/tools.ts";
import { triggerRoutes } from "./functions/triggers.ts";
import { workflowRoutes } from "./functions/workflows.ts";

export async function functionRoutes(app: App, services: Pick<Services, "automation" | "tools">): Promise<void> {
  for (const routes of [toolRoutes, callRoutes, triggerRoutes, workflowRoutes, runRoutes]) routes(app, services);
  // In a context of its own, since it reads bodies that are not JSON.
  await app.register(async (context: App) => callbackRoute(context, services));
}
