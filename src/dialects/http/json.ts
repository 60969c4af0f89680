import type { FastifyInstance } from "fastify";
import { invalid, messageOf } from "../../platform/errors.ts";
import { decodeText } from "../../platform/text.ts";

const MAX_DEPTH = 64;

export function parseJson(bytes: Buffer): unknown {
  const text = decodeText(bytes, "The body");
  if (text.trim() === "") return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The parser's message can quote the body, and the body can hold a secret.
    const reason = messageOf(error).replace(/, (\.\.\.)?".*$/s, "");
    throw invalid("invalid_json", `The body is not valid JSON: ${reason}.`);
  }
  check(value, 1);
  return value;
}

function check(value: unknown, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) throw invalid("invalid_json", `The body is nested more than ${MAX_DEPTH} levels deep.`);
  if (Object.hasOwn(value, "__proto__")) throw invalid("invalid_json", 'The body cannot have a key named "__proto__".');
  for (const child of Object.values(value)) check(child, depth + 1);
}

/** Reads any body that no other parser claims as JSON, since `curl -d` and `fetch` label theirs as something else. */
export function acceptJson(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, body: Buffer) => parseJson(body));
}
