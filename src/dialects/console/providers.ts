import { z } from "zod";
import { missingSettings, PROVIDERS } from "../../gateway/models/providers/providers.ts";
import type { Settings } from "../../platform/settings.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { providerSchema } from "./schemas.ts";

const WITHOUT_SETTINGS = [
  { id: "connection", name: "Connections" },
  { id: "deployed", name: "Deployed models" },
  { id: "demo", name: "Built-in demo" },
];

function providersOf(settings: Settings) {
  const bySettings = PROVIDERS.map((provider) => {
    const missing = missingSettings(provider, settings);
    const setting = String(Object.values(provider.settings)[0]);
    return { id: provider.id, name: provider.name, setting, configured: missing.length === 0 };
  });
  return [...bySettings, ...WITHOUT_SETTINGS.map((provider) => ({ ...provider, setting: null, configured: true }))];
}

export function providerRoutes(app: App, { models, settings }: Pick<Services, "models" | "settings">): void {
  app.get(
    "/providers",
    {
      config: { access: "agents:read" },
      schema: {
        tags: ["Organization"],
        summary: "List model providers, with their models and prices",
        description: "Keys and addresses are the server's settings, and are never shown.",
        response: { 200: z.object({ providers: z.array(providerSchema), serverDefault: z.string() }) },
      },
    },
    async ({ caller }) => {
      const offered = await models.listFor(caller.organizationId);
      return {
        providers: providersOf(settings).map((provider) => ({
          ...provider,
          models: offered
            .filter(({ id }) => id.startsWith(`${provider.id}/`))
            .map(({ id, name, price }) => ({ id, name, price: price ?? null })),
        })),
        serverDefault: models.serverDefault,
      };
    },
  );
}
