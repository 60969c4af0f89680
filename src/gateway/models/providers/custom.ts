import { chat } from "../apis/chat.ts";
import { bearer, naming, type Provider, type Route, versioned } from "./provider.ts";

export const chatRoute = (base: string, key: string | undefined, name: string): Route => ({
  api: chat,
  url: `${base}/chat/completions`,
  prepare: naming(name),
  authorize: bearer(key),
});

/** Ollama, vLLM, llama.cpp, LiteLLM, and any other server of OpenAI-style chat completions. */
export const custom: Provider = {
  id: "custom",
  name: "OpenAI-compatible server",
  settings: { BASE_URL: "HANGAR_MODEL_URL", API_KEY: "HANGAR_MODEL_KEY" },
  needs: [["BASE_URL"]],
  otherNames: /^[\w.:/@+-]{1,200}$/,

  route({ API_KEY, BASE_URL }, name) {
    const base = versioned(String(BASE_URL));
    return { ...chatRoute(base, API_KEY, name), listUrl: `${base}/models`, isPlain: true };
  },
};
