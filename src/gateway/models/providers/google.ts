import { gemini, signCalls } from "../apis/gemini.ts";
import { keyIn, type Provider, type Route, versioned } from "./provider.ts";

export const geminiRoute = (base: string, key: string | undefined, name: string): Route => ({
  api: gemini,
  url: `${base}/models/${encodeURIComponent(name.replace(/^models\//, ""))}:streamGenerateContent?alt=sse`,
  prepare: ({ body }) => signCalls(body, name),
  authorize: keyIn("x-goog-api-key", key),
});

export const google: Provider = {
  id: "google",
  name: "Google Gemini",
  aliases: ["Gemini"],
  settings: { API_KEY: "GEMINI_API_KEY", BASE_URL: "GEMINI_BASE_URL" },
  needs: [["API_KEY"]],
  preferred: "gemini-3.5-flash",
  route: ({ API_KEY, BASE_URL = "https://generativelanguage.googleapis.com" }, name) =>
    geminiRoute(versioned(BASE_URL, "v1beta"), API_KEY, name),
};
