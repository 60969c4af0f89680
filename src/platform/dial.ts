import { once } from "node:events";
import { connect, isIP, type LookupFunction, Socket } from "node:net";
import type { Duplex } from "node:stream";
import { connect as connectTls } from "node:tls";
import { type AddressPolicy, checkedRoute, pinnedLookup } from "./addresses.ts";
import { badGateway, codeOf } from "./errors.ts";
import type { Endpoint } from "./hosts.ts";
import { CONNECT_MS, dialProxy } from "./proxy-tunnel.ts";

const IDLE_MS = 600_000;

/** Connects to a host that the policy allows, through the operator's proxy if there is one. */
export async function dial(policy: AddressPolicy, target: Endpoint): Promise<Duplex> {
  const { proxy, addresses } = await checkedRoute(policy, target);
  const socket = await (proxy ? dialProxy(proxy, target) : dialDirectly(target, pinnedLookup(addresses)));
  socket.allowHalfOpen = true;
  if (socket instanceof Socket) socket.setTimeout(IDLE_MS, () => socket.destroy(new Error("timed out")));
  return socket;
}

/** The same for HTTP, over TLS if `secure`. It resolves only once the host has proved who it is. */
export async function dialWeb(policy: AddressPolicy, { host, port }: Endpoint, secure: boolean): Promise<Duplex> {
  const socket = await dial(policy, { host, port, plainHttp: !secure });
  return secure ? startTls(socket, host) : socket;
}

export async function dialDirectly({ host, port }: Endpoint, lookup?: LookupFunction): Promise<Socket> {
  const socket = connect({ host, port, lookup, autoSelectFamily: true, noDelay: true }).on("error", () => {});
  await opened(socket, "connect", `Could not connect to ${host}:${port}`);
  return socket;
}

export async function startTls(socket: Duplex, host: string): Promise<Socket> {
  const secured = connectTls({ socket, host, servername: isIP(host) ? undefined : host });
  secured.on("error", () => {}).on("close", () => socket.destroy());
  await opened(secured, "secureConnect", `Could not connect securely to ${host}`);
  return secured;
}

async function opened(socket: Socket, event: string, failure: string): Promise<void> {
  const late = setTimeout(() => socket.destroy(new Error("timed out")), CONNECT_MS);
  await once(socket, event)
    .catch((error) => Promise.reject(badGateway("connect_failed", `${failure} (${codeOf(error) ?? error.message}).`)))
    .finally(() => clearTimeout(late));
}
