import type { Config } from "@opencode-ai/sdk/v2";
import type { ModelChoice } from "../../../../sandbox/link/protocol.ts";
import type { ModelEndpoint } from "../../model-endpoint.ts";

/** The part of OpenCode's config that gives it one model, reached through our endpoint. */
export function providerConfig({ provider, id, definition }: ModelChoice, { url, key }: ModelEndpoint): Config {
  return {
    model: `${provider}/${id}`,
    small_model: `${provider}/${id}`,
    enabled_providers: [provider],
    provider: {
      [provider]: {
        options: { baseURL: url, apiKey: key },
        npm: definition?.provider.npm ?? "@ai-sdk/openai-compatible",
        models: { [id]: definition ?? {} },
      },
    },
  };
}
