import { z } from "zod";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { providerSchema } from "./schemas.ts";

const PROVIDERS = [
  { id: "anthropic", name: "Anthropic", setting: "ANTHROPIC_API_KEY" },
  { id: "openai", name: "OpenAI", setting: "OPENAI_API_KEY" },
  { id: "opencode", name: "OpenCode Zen", setting: "OPENCODE_API_KEY" },
  { id: "custom", name: "OpenAI-compatible server", setting: "HANGAR_MODEL_URL" },
  { id: "connection", name: "Connections", setting: null },
  { id: "deployed", name: "Deployed models", setting: null },
  { id: "demo", name: "Built-in demo", setting: null },
] as const;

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
        providers: PROVIDERS.map((provider) => ({
          ...provider,
          configured: provider.setting === null || settings[provider.setting] !== undefined,
          models: offered
            .filter(({ id }) => id.startsWith(`${provider.id}/`))
            .map(({ id, name, price }) => ({ id, name, price: price ?? null })),
        })),
        serverDefault: models.serverDefault,
      };
    },
  );
}
