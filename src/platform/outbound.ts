import { unescape as percentDecode } from "node:querystring";
import type { Agent, Response } from "undici";
import { checkedConnections } from "./connections.ts";
import { badGateway, codeOf, HangarError, invalid, messageOf } from "./errors.ts";
import { manifest } from "./paths.ts";
import type { Platform } from "./platform.ts";

export { checkedConnections, trustedConnections } from "./connections.ts";

export type Outbound = ReturnType<typeof createOutbound>;

export interface OutboundRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** Of the reply's body, once decompressed. */
  maxBytes?: number;
  /** For the whole exchange, with its redirects. */
  timeoutMs?: number;
  /** A redirect that is not followed is the result. "unchanged" follows only those that repeat the request as it was. */
  followRedirects?: boolean | "unchanged";
  signal?: AbortSignal | undefined;
}

export interface OutboundReply {
  status: number;
  ok: boolean;
  headers: Response["headers"];
  body: Buffer;
  /** Where the redirects ended. */
  url: URL;
}

type Hop = Pick<OutboundRequest, "body"> & { url: URL; method: string; headers: Record<string, string> };

const MAX_BYTES = 10 * 1024 * 1024;
const TIMEOUT_MS = 30_000;
const MAX_REDIRECTS = 5;
/** A credential can be in a header of any name, so another origin gets only these. */
const HARMLESS_HEADERS = /^(accept|accept-language|user-agent)$/;

/** The client for every URL that a user supplies. Its errors name the host alone: a path or query can hold a secret. */
export function createOutbound({ addresses }: Pick<Platform, "addresses">) {
  let connections: Promise<Agent> | undefined;

  async function follow(first: Hop, options: OutboundRequest, signal: AbortSignal): Promise<OutboundReply> {
    const { maxBytes = MAX_BYTES, followRedirects = true } = options;
    const { fetch } = await import("undici");
    const dispatcher = await (connections ??= checkedConnections(addresses));
    for (let hop = first, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const { url, ...request } = hop;
      const response = await fetch(url, { ...request, dispatcher, signal, redirect: "manual" });
      const { status, ok, headers } = response;
      const location =
        followRedirects && redirectsFor(hop, followRedirects).includes(status) && headers.get("location");
      if (!location) return { status, ok, headers, url, body: await readCapped(response, maxBytes, url) };
      await response.body?.cancel();
      hop = redirected(hop, status, location);
    }
    throw badGateway("too_many_redirects", `${first.url.host} redirected more than ${MAX_REDIRECTS} times.`);
  }

  return {
    /** Any status is a result. A refused address, a failed connection or a passed limit is a `HangarError`. */
    async request(address: string | URL, options: OutboundRequest = {}): Promise<OutboundReply> {
      const { timeoutMs = TIMEOUT_MS, signal } = options;
      const first = firstHop(address, options);
      const late = new AbortController();
      const timer = setTimeout(() => late.abort(), timeoutMs);
      try {
        return await follow(first, options, signal ? AbortSignal.any([signal, late.signal]) : late.signal);
      } catch (error) {
        signal?.throwIfAborted();
        const { host } = first.url;
        if (late.signal.aborted) throw new HangarError(504, "timed_out", `${host} took over ${timeoutMs / 1000} s.`);
        const cause = Object(error).cause ?? error;
        if (cause instanceof HangarError) throw cause;
        throw badGateway("connect_failed", `The request to ${host} failed (${codeOf(cause) ?? messageOf(cause)}).`);
      } finally {
        clearTimeout(timer);
      }
    },

    close: async () => (await connections)?.destroy(),
  };
}

function webUrl(address: string | URL, base?: URL): URL {
  const url = URL.canParse(String(address), base?.href) ? new URL(address, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw invalid("invalid_url", `${base ? `The redirect from ${base.host}` : "The address"} is not an http(s) URL.`);
}

function firstHop(address: string | URL, { method = "GET", headers: given = {}, body }: OutboundRequest): Hop {
  const url = webUrl(address);
  const headers: Hop["headers"] = { "user-agent": `Hangar/${manifest.version}` };
  if (url.username || url.password) {
    headers.authorization = `Basic ${Buffer.from(percentDecode(`${url.username}:${url.password}`)).toString("base64")}`;
  }
  for (const [name, value] of Object.entries(given)) {
    // fetch would refuse it too, but would quote it.
    if (/[^\t\x20-\x7e\x80-\xff]/.test(value))
      throw invalid("invalid_header", `The header ${name} cannot hold that text.`);
    headers[name.toLowerCase()] = value;
  }
  return { url: withoutLogin(url), method, headers, body };
}

const withoutLogin = (url: URL) => Object.assign(url, { username: "", password: "" });

/** A 301 or 302 would turn a write into a GET, whose success says nothing. A 303 says that the write is done. */
function redirectsFor({ method }: Hop, which: true | "unchanged"): number[] {
  if (method === "GET" || method === "HEAD") return [301, 302, 303, 307, 308];
  return which === "unchanged" ? [307, 308] : [303, 307, 308];
}

function redirected(hop: Hop, status: number, location: string): Hop {
  const url = withoutLogin(webUrl(location, hop.url));
  const trusted = url.origin === hop.url.origin || url.origin === `https://${hop.url.host}`;
  const repeats = status >= 307 || hop.method === "HEAD";
  if (repeats && hop.body !== undefined && !trusted) {
    throw badGateway("redirect_refused", `${hop.url.host} redirected to ${url.host}, which is not sent the body.`);
  }
  const keeps = (name: string) => (trusted ? repeats || !name.startsWith("content-") : HARMLESS_HEADERS.test(name));
  const headers = Object.fromEntries(Object.entries(hop.headers).filter(([name]) => keeps(name)));
  return repeats ? { ...hop, url, headers } : { url, headers, method: "GET" };
}

async function readCapped(response: Response, maxBytes: number, { host }: URL): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw badGateway("reply_too_large", `The reply of ${host} is larger than ${maxBytes} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
