import type { App } from "../app.ts";
import { sendPage } from "../http/pages.ts";
import type { Services } from "../services.ts";
import { accountRoutes } from "./account.ts";
import { authenticationRoutes } from "./authentication.ts";
import { envFileRoutes } from "./env-files.ts";
import { inboxRoutes } from "./inbox.ts";
import { memberRoutes } from "./members.ts";
import { mfaRoutes } from "./mfa.ts";
import { openAgentRoutes } from "./open-agent.ts";
import { providerRoutes } from "./providers.ts";
import { signInRoutes } from "./sign-in.ts";
import { ssoRoutes } from "./sso.ts";
import { createThrottle } from "./throttle.ts";

type Needs = Pick<Services, "db" | "vault" | "settings" | "log" | "addresses" | "publicUrl" | "outbound" | "models">;

/** The console: its page, signing in to it, and the routes that it adds to the v1 API. */
export async function authRoutes(app: App, services: Needs): Promise<void> {
  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));

  app.get("/", { config: { access: "public" }, schema: { hide: true } }, (_, reply) =>
    sendPage(services, reply, "console"),
  );

  const throttle = createThrottle();
  for (const routes of [signInRoutes, accountRoutes, mfaRoutes, ssoRoutes]) {
    await app.register(async (auth: App) => routes(auth, services, throttle), { prefix: "/api/auth" });
  }
  for (const routes of [
    memberRoutes,
    authenticationRoutes,
    inboxRoutes,
    providerRoutes,
    envFileRoutes,
    openAgentRoutes,
  ]) {
    await app.register(async (v1: App) => routes(v1, services), { prefix: "/api/v1" });
  }
}
