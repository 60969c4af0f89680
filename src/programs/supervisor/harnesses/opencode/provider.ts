import type { Config, ProviderConfig } from "@opencode-ai/sdk/v2";
import { FALLBACK_PATH } from "../../../../sandbox/link/model-calls.ts";
import type { ModelChoice } from "../../../../sandbox/link/protocol.ts";
import type { ModelEndpoint } from "../../model-endpoint.ts";

/** How a message to OpenCode names its model. */
export interface ModelName {
  providerID: string;
  modelID: string;
}

const FALLBACK = "fallback";

export const packageOf = ({ definition }: ModelChoice) => definition?.provider.npm ?? "@ai-sdk/openai-compatible";

export const namesOf = ({ provider, id, fallback }: ModelChoice) => ({
  own: { providerID: provider, modelID: id },
  fallback: fallback && { providerID: FALLBACK, modelID: fallback.id },
});

function providerOf(model: ModelChoice, baseURL: string, apiKey: string): ProviderConfig {
  return {
    // The gateway keeps the deadlines, and may hold a call while it waits for the provider. Only Bedrock wants a region.
    options: { baseURL, apiKey, region: "none", headerTimeout: false, chunkTimeout: false },
    npm: packageOf(model),
    models: { [model.id]: model.definition ?? {} },
  };
}

/** The part of OpenCode's config that gives it the agent's model, those that runs chose, and their fallbacks. */
export function providerConfig(model: ModelChoice, { url, key }: ModelEndpoint, chosen: ModelChoice[] = []): Config {
  const providers: Record<string, ProviderConfig> = {};
  function offer(name: string, one: ModelChoice, baseURL: string) {
    const provider = providerOf(one, baseURL, key);
    providers[name] = { ...provider, models: { ...providers[name]?.models, ...provider.models } };
  }
  for (const one of [...chosen, model]) {
    offer(one.provider, one, url);
    if (one.fallback) offer(FALLBACK, one.fallback, url + FALLBACK_PATH);
  }
  const name = `${model.provider}/${model.id}`;
  return { model: name, small_model: name, enabled_providers: Object.keys(providers), provider: providers };
}
