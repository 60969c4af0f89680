import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { chatRoutes } from "./chat.ts";
import { eventRoutes } from "./events.ts";
import { fileRoutes } from "./files.ts";
import { createGuard } from "./guard.ts";
import { linkRoutes } from "./links.ts";
import { originRoutes } from "./origins.ts";
import { pageRoutes } from "./page.ts";
import { createWatchers } from "./watchers.ts";
import { workspaceRoutes } from "./workspace.ts";

/** The session page, the routes behind it, and the part of the v1 API that says who may open it. */
export async function embedRoutes(
  app: App,
  services: Pick<
    Services,
    "db" | "vault" | "log" | "publicUrl" | "agents" | "apps" | "files" | "runs" | "tools" | "workspace"
  >,
): Promise<void> {
  const guard = createGuard(services);
  const watchers = createWatchers(services);
  app.addHook("onClose", watchers.close);
  app.decorateRequest("visit");
  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));

  linkRoutes(app, services, watchers);
  originRoutes(app, services);

  await app.register(
    async (behindLink: App) => {
      // They serve our own page and change with it, so the API's reference leaves them out.
      behindLink.addHook("onRoute", (route) => void (route.schema = { ...route.schema, hide: true }));
      pageRoutes(behindLink, services, guard);
      chatRoutes(behindLink, services, guard);
      eventRoutes(behindLink, services, guard, watchers);
      fileRoutes(behindLink, services, guard);
      workspaceRoutes(behindLink, services, guard, watchers);
    },
    { prefix: "/s/:token" },
  );
}
