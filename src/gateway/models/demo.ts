import { chat } from "./apis/chat.ts";
import { type Json, objectOf, objectsIn } from "./json.ts";
import type { Model } from "./model.ts";
import { FREE } from "./prices.ts";

export const DEMO_MODEL = "demo/echo";

export const demo: Model = {
  id: DEMO_MODEL,
  name: "Echo (no AI)",
  api: chat,
  price: FREE,
  stated: { context: 10_000_000, output: 32_000, images: false },
  definition: {},
};

/** Any part before the last is context, which nobody typed. */
function textOf(content: unknown): string {
  return String((Array.isArray(content) ? objectOf(content.at(-1)).text : content) ?? "");
}

/** The built-in model, which is no AI: it repeats the message, and runs `!command` in the shell. */
export function demoReply(body: Json): Json {
  const last = objectsIn(body.messages).at(-1) ?? {};
  const text = textOf(last.content);
  const command = last.role === "user" && text.startsWith("!") ? text.slice(1).trim() : "";
  const hasShell = chat.request.tools(body).some(({ name }) => name === "bash");
  const reply = (message: Json) => ({
    choices: [{ message, finish_reason: "stop" }],
    usage: { prompt_tokens: 0, completion_tokens: 0 },
  });

  if (!command) return reply({ content: text });
  if (!hasShell) return reply({ content: "This agent has no shell." });
  return reply({ tool_calls: [{ function: { name: "bash", arguments: JSON.stringify({ command }) } }] });
}
