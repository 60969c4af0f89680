import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { commandRoutes } from "./commands.ts";
import { copyRoutes } from "./copies.ts";
import { gitRoutes } from "./git.ts";
import { previewRoutes } from "./previews.ts";

/** The part of the v1 API that works in an agent's sandbox. */
export function workspaceRoutes(app: App, services: Services): void {
  gitRoutes(app, services);
  commandRoutes(app, services);
  previewRoutes(app, services);
  copyRoutes(app, services);
}
