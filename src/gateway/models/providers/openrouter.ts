import { chatRoute } from "./custom.ts";
import { type Provider, versioned } from "./provider.ts";

export const openrouter: Provider = {
  id: "openrouter",
  name: "OpenRouter",
  settings: { API_KEY: "OPENROUTER_API_KEY", BASE_URL: "OPENROUTER_BASE_URL" },
  needs: [["API_KEY"]],
  preferred: "anthropic/claude-sonnet-4.6",
  // It gains models faster than the catalog does.
  otherNames: /^[\w.~-]{1,60}\/[\w.:+-]{1,130}$/,

  route({ API_KEY, BASE_URL = "https://openrouter.ai" }, name) {
    const base = versioned(BASE_URL, "api/v1");
    // Its own package keeps each model's signed reasoning, and marks what Claude may cache.
    return {
      ...chatRoute(base, API_KEY, name),
      sdk: "@openrouter/ai-sdk-provider",
      listUrl: `${base}/models`,
      tellsCost: true,
    };
  },
};
