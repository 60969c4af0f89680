import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { connectionRoutes } from "./connections.ts";
import { fileRoutes } from "./files.ts";
import { jobRoutes } from "./jobs.ts";
import { modelRoutes } from "./models.ts";
import { toolRoutes } from "./tools.ts";
import { uploadSessionRoutes } from "./upload-sessions.ts";

/** Files, tools, models and their jobs. */
export function managementRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "knowledge" | "management">,
): void {
  for (const routes of [fileRoutes, uploadSessionRoutes, jobRoutes, toolRoutes, modelRoutes, connectionRoutes])
    routes(app, services);
}
