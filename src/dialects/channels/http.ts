import { retryAfterMs } from "../../platform/backoff.ts";
import type { Outbound, OutboundReply } from "../../platform/outbound.ts";
import type { PlatformReply, PlatformRequest } from "./adapter.ts";
import { kindOfStatus, PlatformError } from "./platform-error.ts";

const QUOTED_LENGTH = 200;

async function encode({ json, form, multipart }: PlatformRequest) {
  if (json !== undefined) return { type: "application/json; charset=utf-8", body: JSON.stringify(json) };
  if (form) return { type: "application/x-www-form-urlencoded", body: String(new URLSearchParams(form)) };
  if (!multipart) return undefined;
  const encoded = new Response(multipart);
  return { type: String(encoded.headers.get("content-type")), body: Buffer.from(await encoded.arrayBuffer()) };
}

/** What a status other than 2xx amounts to. */
export function refusalIn({ url, status, headers, body }: OutboundReply): PlatformError {
  const said = body.toString("utf8", 0, 4096).replace(/\s+/g, " ").trim().slice(0, QUOTED_LENGTH);
  const message = `${url.host} answered ${status}${said && `: ${said}`}`;
  return new PlatformError(kindOfStatus(status), message, retryAfterMs(headers.get("retry-after")));
}

/** `signal` cuts only reads short. A write that was cut might have arrived, and would then be sent twice. */
export async function callPlatform(
  outbound: Outbound,
  url: string | URL,
  request: PlatformRequest = {},
  signal?: AbortSignal,
): Promise<PlatformReply> {
  const encoded = await encode(request);
  const { method = encoded ? "POST" : "GET", bearer } = request;
  const reply = await outbound.request(url, {
    followRedirects: "unchanged",
    ...request,
    method,
    body: encoded?.body ?? request.body,
    headers: {
      ...(encoded && { "content-type": encoded.type }),
      ...(bearer && { authorization: `Bearer ${bearer}` }),
      ...request.headers,
    },
    signal: method === "GET" ? signal : undefined,
  });
  const { host } = reply.url;
  if (!reply.ok && !request.anyStatus) throw refusalIn(reply);
  return {
    ...reply,
    json(schema) {
      try {
        return schema.parse(JSON.parse(reply.body.toString()));
      } catch {
        throw new PlatformError("busy", `${host} answered ${reply.status} with a body that its API does not describe.`);
      }
    },
  };
}

/** A multipart body of some fields and one file. */
export function formWith(
  fields: Record<string, string>,
  key: string,
  file: { name: string; mediaType: string; content: Buffer },
) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.set(name, value);
  form.set(key, new Blob([new Uint8Array(file.content)], { type: file.mediaType }), file.name);
  return form;
}
