import { unescape as percentDecode } from "node:querystring";
import { z } from "zod";
import { type Endpoint, isLoopback, matchesHost, normalHost } from "./hosts.ts";

/** The operator's way out of the network. The URLs may hold a login, so they are never printed whole. */
export interface Proxies {
  http: URL | undefined;
  https: URL | undefined;
  /** The entries of NO_PROXY. */
  except: string[];
}

interface ProxySettings {
  HTTP_PROXY?: string | undefined;
  HTTPS_PROXY?: string | undefined;
  NO_PROXY: string[];
}

export const PROXY_SETTINGS = ["HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"] as const;

const DEFAULT_PORTS: Record<string, number> = { "http:": 80, "https:": 443, "socks5:": 1080 };

/** As for curl, an address with no scheme is an http:// one. Names are always the proxy's to resolve. */
export const proxyUrl = z
  .string()
  .transform((text) => (text.includes("://") ? text.replace(/^socks(5h)?:/i, "socks5:") : `http://${text}`))
  .refine(
    (text) => URL.canParse(text) && new URL(text).protocol in DEFAULT_PORTS && new URL(text).hostname !== "",
    "expected a URL such as http://user:password@proxy.example:3128, with the login percent-encoded",
  )
  .optional();

export function proxiesOf({ HTTP_PROXY, HTTPS_PROXY = HTTP_PROXY, NO_PROXY }: ProxySettings): Proxies {
  const parse = (text: string | undefined) => (text === undefined ? undefined : new URL(text));
  return { http: parse(HTTP_PROXY), https: parse(HTTPS_PROXY), except: NO_PROXY };
}

/** The proxy that carries a connection; undefined if it is made directly. */
export function proxyFor(proxies: Proxies | undefined, target: Endpoint): URL | undefined {
  const proxy = isPlainHttp(target) ? proxies?.http : proxies?.https;
  if (!proxy || proxies?.except.some((entry) => isExcepted(entry, target))) return undefined;
  // A proxy on another machine would take it for its own loopback.
  if (isLoopback(target.host) && !isLoopback(proxy.hostname)) return undefined;
  return proxy;
}

export const isPlainHttp = ({ port, plainHttp = port === 80 }: Endpoint) => plainHttp;

/** An entry is `*`, a domain with its subdomains, an address or a range, with or without a port. */
function isExcepted(entry: string, target: Endpoint): boolean {
  if (entry === "*") return true;
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && Number(port) !== target.port) return false;
  const rule = normalHost(name).replace(/^\*?\./, "");
  const host = normalHost(target.host);
  return matchesHost(rule, host) || matchesHost(`*.${rule}`, host);
}

export const endpointOfProxy = ({ hostname, port, protocol }: URL): Endpoint => ({
  host: normalHost(hostname),
  port: Number(port) || Number(DEFAULT_PORTS[protocol]),
});

export const loginOf = ({ username, password }: URL) =>
  username || password ? { user: percentDecode(username), password: percentDecode(password) } : undefined;

/** For a program that the server runs on the operator's behalf. Never for a sandbox: they hold the login. */
export function proxyVariables({ http, https, except }: Proxies): Record<string, string> {
  const values = { HTTP_PROXY: http?.href, HTTPS_PROXY: https?.href, NO_PROXY: except.join(",") };
  const variables: Record<string, string> = {};
  for (const [name, value] of Object.entries(values)) {
    if (value) variables[name] = variables[name.toLowerCase()] = value.replace(/^socks5:/, "socks5h:");
  }
  return variables;
}

/** For what such a program prints. */
export const withoutLogins = (text: string) => text.replace(/(\w:\/\/)[^\s/]*@/g, "$1");
