import { messages } from "../apis/messages.ts";
import { keyIn, naming, type Provider, type Route, versioned } from "./provider.ts";

export const messagesRoute = (base: string, key: string | undefined, name: string): Route => ({
  api: messages,
  url: `${base}/messages`,
  prepare: naming(name),
  authorize: keyIn("x-api-key", key),
});

export const anthropic: Provider = {
  id: "anthropic",
  name: "Anthropic",
  settings: { API_KEY: "ANTHROPIC_API_KEY", BASE_URL: "ANTHROPIC_BASE_URL" },
  needs: [["API_KEY"]],
  preferred: "claude-sonnet-4-6",
  route: ({ API_KEY, BASE_URL = "https://api.anthropic.com" }, name) =>
    messagesRoute(versioned(BASE_URL), API_KEY, name),
};
