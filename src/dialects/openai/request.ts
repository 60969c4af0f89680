import { z } from "zod";
import { describeIssues, invalid } from "../../platform/errors.ts";
import type { Said } from "../../runs/histories.ts";
import { lengthOf, MAX_HISTORY_LENGTH } from "../publishing/schemas.ts";
import { optional } from "../rest/schemas.ts";

const textParts = z.array(z.object({ type: z.literal("text"), text: z.string() }));
const content = z.union([z.string(), textParts], "expected a string, or an array of parts that are all text");

const message = z
  .object({ role: z.enum(["user", "assistant", "system", "developer"]), content: content.nullish() })
  .refine(({ role, content }) => role === "assistant" || (content ?? null) !== null, {
    path: ["content"],
    error: "expected a string",
  });

export const completionSchema = z.object({
  messages: z.array(message).min(1).max(10_000),
  stream: optional(z.boolean()),
  stream_options: optional(z.object({ include_usage: optional(z.boolean()) })),
  user: optional(z.string().max(200)),
});

/** The last thing that the user said, and all before it. Instructions are the agent's own, so the caller's are dropped. */
export function readCompletionRequest(body: unknown) {
  if (typeof body !== "object" || body === null) throw invalid("invalid_json", "The body must be a JSON object.");
  const { data, error } = completionSchema.safeParse(body);
  if (!data) {
    const code = (error.issues[0]?.path[0] ?? "messages") === "messages" ? "invalid_messages" : "invalid_request";
    throw invalid(code, describeIssues(error).slice(0, 1000));
  }
  const turns = data.messages.flatMap(({ role, content }): Said[] => {
    const text = Array.isArray(content) ? content.map((part) => part.text).join("\n") : (content ?? "");
    return role === "user" || role === "assistant" ? [{ role, content: text }] : [];
  });
  if (lengthOf(turns) > MAX_HISTORY_LENGTH)
    throw invalid("invalid_messages", `messages: expected at most ${MAX_HISTORY_LENGTH} characters in all.`);
  const last = turns.findLastIndex(({ role }) => role === "user");
  const text = turns[last]?.content;
  if (!text?.trim())
    throw invalid("no_user_message", "messages needs a message from the user, and the last of them needs some text.");
  return { ...data, text, history: turns.slice(0, last) };
}
