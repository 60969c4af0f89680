import { invalid } from "../../../../platform/errors.ts";

const MESSAGE_PATHS = ["message", "text", "content", "body", "data.message", "payload.text"];
const SESSION_PATHS = ["sessionId", "session_id", "userId", "user_id", "id"];

function at(value: unknown, path: string): unknown {
  return path
    .split(".")
    .reduce((inner, key) => (Object.hasOwn(Object(inner), key) ? Object(inner)[key] : undefined), value);
}

/** The first of these paths that holds anything, as text. */
export function pick(body: unknown, paths: (string | undefined)[]): string | undefined {
  const found = paths
    .map((path) => path && at(body, path))
    .find((value) => value !== undefined && value !== null && value !== "");
  return found === undefined || typeof found === "string" ? found : JSON.stringify(found);
}

export function readPayload(body: unknown, fields: { messageField?: string; sessionIdField?: string }) {
  const responseUrl = pick(body, ["responseUrl", "response_url"]);
  if (responseUrl && !(URL.canParse(responseUrl) && /^https?:/i.test(responseUrl))) {
    throw invalid("invalid_url", "responseUrl: expected an http:// or https:// URL.");
  }
  return {
    text:
      pick(body, [fields.messageField, ...MESSAGE_PATHS]) ?? (typeof body === "string" ? body : JSON.stringify(body)),
    sessionId: pick(body, [fields.sessionIdField, ...SESSION_PATHS]),
    userId: pick(body, ["userId", "user_id"]),
    responseUrl,
  };
}
