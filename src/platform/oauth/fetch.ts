import type { CustomFetch } from "openid-client";
import type { Outbound } from "../outbound.ts";

const MAX_BYTES = 1024 * 1024;
const TIMEOUT_MS = 30_000;

/** openid-client's way out, so that its calls keep to the address rules and the operator's proxy. */
export const fetchThrough =
  (outbound: Outbound): CustomFetch =>
  async (url, { method, headers, body }) => {
    const request = { method, headers, maxBytes: MAX_BYTES, timeoutMs: TIMEOUT_MS };
    const reply = await outbound.request(url, { ...request, ...(body && { body: String(body) }) });
    const content = reply.body.length > 0 ? reply.body.toString() : null;
    return new Response(content, { status: reply.status, headers: [...reply.headers] });
  };

/** The library wraps what went wrong in layers. The innermost one that is an error has the words. */
export function rootOf(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootOf(error.cause) : error;
}
