import ipaddr from "ipaddr.js";

/** Where a connection goes. */
export interface Endpoint {
  host: string;
  port: number;
  /** Whether it carries HTTP without TLS. Where that is not known, it is assumed of port 80 alone. */
  plainHttp?: boolean;
}

export function endpointOfUrl({ hostname, port, protocol }: Pick<URL, "hostname" | "port" | "protocol">): Endpoint {
  const plainHttp = protocol === "http:" || protocol === "ws:";
  return { host: normalHost(hostname), port: Number(port) || (plainHttp ? 80 : 443), plainHttp };
}

export const authorityOf = ({ host, port }: Endpoint) => `${host.includes(":") ? `[${host}]` : host}:${port}`;

/** A rule is a name, `*.` and a domain (its subdomains, at any depth), an address or a range. */
export function matchesHost(rule: string, host: string): boolean {
  if (!ipaddr.isValid(host)) return rule.startsWith("*.") ? host.endsWith(rule.slice(1)) : host === rule;
  const address = ipaddr.process(host);
  if (ipaddr.isValid(rule)) return ipaddr.process(rule).toString() === address.toString();
  if (!ipaddr.isValidCIDR(rule)) return false;
  const range = ipaddr.parseCIDR(rule);
  return range[0].kind() === address.kind() && address.match(range);
}

/** One spelling for each host: lower case, no brackets, no final dot. */
export const normalHost = (host: string) => host.toLowerCase().replace(/^\[|\]$|\.$/g, "");

export function isLoopback(host: string): boolean {
  const name = normalHost(host);
  return name === "localhost" || (ipaddr.isValid(name) && ipaddr.process(name).range() === "loopback");
}
