import { responses } from "../apis/responses.ts";
import { bearer, naming, type Provider, type Route, versioned } from "./provider.ts";

export const responsesRoute = (base: string, key: string | undefined, name: string): Route => ({
  api: responses,
  url: `${base}/responses`,
  prepare: naming(name),
  authorize: bearer(key),
});

export const openai: Provider = {
  id: "openai",
  name: "OpenAI",
  settings: { API_KEY: "OPENAI_API_KEY", BASE_URL: "OPENAI_BASE_URL" },
  needs: [["API_KEY"]],
  preferred: "gpt-5.4",
  route: ({ API_KEY, BASE_URL = "https://api.openai.com" }, name) => responsesRoute(versioned(BASE_URL), API_KEY, name),
};
