import { chat } from "../apis/chat.ts";
import { gemini } from "../apis/gemini.ts";
import { messages } from "../apis/messages.ts";
import { responses } from "../apis/responses.ts";
import { messagesRoute } from "./anthropic.ts";
import { chatRoute } from "./custom.ts";
import { geminiRoute } from "./google.ts";
import { responsesRoute } from "./openai.ts";
import { type Provider, versioned } from "./provider.ts";

const ROUTES = {
  [messages.sdk]: messagesRoute,
  [responses.sdk]: responsesRoute,
  [chat.sdk]: chatRoute,
  [gemini.sdk]: geminiRoute,
};

/** The catalog says at which address, and through which API, it serves each model. */
export const zen: Provider = {
  id: "opencode",
  name: "OpenCode Zen",
  settings: { API_KEY: "OPENCODE_API_KEY", BASE_URL: "OPENCODE_BASE_URL" },
  needs: [["API_KEY"]],
  preferred: "claude-sonnet-4-6",
  route: ({ API_KEY, BASE_URL }, name, entry) =>
    entry && ROUTES[entry.api.npm]?.(versioned(BASE_URL ?? entry.api.url), API_KEY, name),
};
