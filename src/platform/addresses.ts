import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import type { LookupFunction } from "node:net";
import { networkInterfaces } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import ipaddr from "ipaddr.js";
import { z } from "zod";
import { badGateway, forbidden } from "./errors.ts";
import { type Endpoint, isLoopback, matchesHost, normalHost } from "./hosts.ts";
import { type Proxies, proxyFor } from "./proxies.ts";

export { isLoopback, matchesHost, normalHost };

export interface AddressPolicy {
  /** Non-public names, addresses and ranges that the operator has opened. */
  allowPrivate: string[];
  /** The port of Hangar's own API, which stays closed on this machine's addresses whatever is opened. */
  ownPort(): number;
  proxies?: Proxies;
}

/** How a connection is made: by the operator's proxy, or else to one of the addresses that were checked. */
export interface Route {
  proxy: URL | undefined;
  /** Empty for a name that only the proxy can resolve. */
  addresses: LookupAddress[];
}

const HOST_PATTERN = /^(\*\.)?[a-z\d_-]+(\.[a-z\d_-]+)*$/;
const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");
/** Endings that the internet does not have. One that is a number is an address in another spelling. */
const INNER_NAME =
  /^[^.]*$|\.(localhost|localdomain|local|internal|intranet|private|corp|home|lan|svc|arpa|\d+|0x[\da-f]*)$/;
/** Where only the proxy knows outside names, this machine's resolver may never answer. */
const LOOKUP_BEFORE_PROXY_MS = 3000;

export const isHostRule = (rule: string) => HOST_PATTERN.test(rule) || ipaddr.isValid(rule) || ipaddr.isValidCIDR(rule);

export const hostRule = z
  .string()
  .trim()
  .toLowerCase()
  .max(253)
  .refine(isHostRule, "expected a host such as github.com or *.github.com, an address or a range");

export function isPublicAddress(text: string): boolean {
  const address = ipaddr.process(text);
  return address.range() === "unicast" && (address.kind() === "ipv4" || address.match(GLOBAL_IPV6));
}

function isThisMachine(address: string): boolean {
  if (isLoopback(address) || ipaddr.process(address).range() === "unspecified") return true;
  const own = Object.values(networkInterfaces()).flatMap((entries) => entries ?? []);
  return own.some((entry) => matchesHost(entry.address, address));
}

/** Why `host`, which resolved to `address`, may not be reached; undefined if it may. */
export function refusal(policy: AddressPolicy, host: string, address: string, port: number): string | undefined {
  if (port === policy.ownPort() && isThisMachine(address)) return `${host}:${port} is Hangar's own API.`;
  if (isPublicAddress(address)) return undefined;
  if (policy.allowPrivate.some((rule) => matchesHost(rule, host) || matchesHost(rule, address))) return undefined;
  return notPublic(host);
}

/** The same for a name that only the proxy can resolve, where there is nothing but the name to go by. */
export function refusalOfName(policy: AddressPolicy, host: string): string | undefined {
  if (!HOST_PATTERN.test(host) || host.startsWith("*")) return "That is not a host name.";
  if (policy.allowPrivate.some((rule) => matchesHost(rule, host))) return undefined;
  return INNER_NAME.test(host) ? notPublic(host) : undefined;
}

const notPublic = (host: string) =>
  `${host} is not a public address. The operator can open it with HANGAR_ALLOW_PRIVATE_HOSTS.`;

/** Resolves a host once. With no proxy, connect to the addresses and never to the name, which could resolve otherwise next time. */
export async function checkedRoute(policy: AddressPolicy, target: Endpoint): Promise<Route> {
  const host = normalHost(target.host);
  const proxy = proxyFor(policy.proxies, target);
  const check = proxy ? checkForProxy : keepAllowed;
  return { proxy, addresses: await check(policy, host, target.port) };
}

/** Throws unless the host may be reached. To connect to it, see connections.ts. */
export const allowedAddresses = async (policy: AddressPolicy, host: string, port: number) =>
  (await checkedRoute(policy, { host, port })).addresses;

/** The proxy is given the name, which its own rules go by. It may pick any of the addresses, so all must pass. */
async function checkForProxy(policy: AddressPolicy, host: string, port: number): Promise<LookupAddress[]> {
  const found = await Promise.race([
    lookup(host, { all: true }).catch(() => []),
    sleep(LOOKUP_BEFORE_PROXY_MS, [], { ref: false }),
  ]);
  const reasons = found.map(({ address }) => refusal(policy, host, address, port));
  const reason = found.length > 0 ? reasons.find(Boolean) : refusalOfName(policy, host);
  if (reason) throw forbidden("address_refused", reason);
  return found;
}

async function keepAllowed(policy: AddressPolicy, host: string, port: number): Promise<LookupAddress[]> {
  const found = await lookup(host, { all: true }).catch(() => {
    throw badGateway("host_not_found", `The name ${host} does not resolve.`);
  });
  const reasons = found.map(({ address }) => refusal(policy, host, address, port));
  const allowed = found.filter((_, index) => !reasons[index]);
  if (allowed.length === 0) throw forbidden("address_refused", reasons[0] ?? `${host} has no address.`);
  return allowed;
}

/** A `lookup` for `net.connect` that gives the checked addresses, whatever DNS would say by now. */
export const pinnedLookup =
  (addresses: LookupAddress[]): LookupFunction =>
  (_, { all }, done) =>
    process.nextTick(() =>
      all ? done(null, addresses) : done(null, addresses[0]?.address ?? "", addresses[0]?.family),
    );
