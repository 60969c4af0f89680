import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { Agent } from "undici";
import { type AddressPolicy, checkedRoute, pinnedLookup, type Route } from "./addresses.ts";
import { dialDirectly, startTls } from "./dial.ts";
import { type Endpoint, endpointOfUrl, normalHost } from "./hosts.ts";
import { proxyFor } from "./proxies.ts";
import { dialProxy } from "./proxy-tunnel.ts";

/* The ways out for HTTP clients. All follow the operator's proxy. Checks are part of connecting, so no redirect can go round them. */

type Router = (target: Endpoint) => Promise<Pick<Route, "proxy"> & Partial<Route>>;
type Scheme = Pick<URL, "protocol">;
type Trusted = Pick<AddressPolicy, "proxies">;

function checked(policy: AddressPolicy): Router {
  return (target) => checkedRoute(policy, target);
}

function trusted({ proxies }: Trusted): Router {
  return async (target) => ({ proxy: proxyFor(proxies, target) });
}

/** An undici dispatcher for URLs that users supply. */
export const checkedConnections = (policy: AddressPolicy) => dispatcherOn(checked(policy));

/** An undici dispatcher for URLs in the operator's own settings, which may be private. */
export const trustedConnections = (policy: Trusted) => dispatcherOn(trusted(policy));

/** The same two for a library that takes an agent of node:http, such as ws. Such an agent serves one scheme. */
export const checkedAgent = (policy: AddressPolicy, scheme: Scheme) => agentOn(checked(policy), scheme);
export const trustedAgent = (policy: Trusted, scheme: Scheme) => agentOn(trusted(policy), scheme);

async function dispatcherOn(routeTo: Router): Promise<Agent> {
  const { Agent, buildConnector } = await import("undici");
  const byName = buildConnector({});
  return new Agent({
    connect(options, done) {
      const target = endpointOfUrl(options);
      routeTo(target)
        .then(async ({ proxy, addresses }) => {
          if (proxy) return done(null, (await secured(await dialProxy(proxy, target), target)) as Socket);
          const connect = addresses && buildConnector({ lookup: pinnedLookup(addresses), autoSelectFamily: true });
          (connect ?? byName)(options, done);
        })
        .catch((error) => done(error, null));
    },
  });
}

function agentOn(routeTo: Router, { protocol }: Scheme): HttpAgent {
  const plainHttp = protocol === "http:" || protocol === "ws:";
  async function connect(target: Endpoint) {
    const { proxy, addresses } = await routeTo(target);
    const socket = proxy ? dialProxy(proxy, target) : dialDirectly(target, addresses && pinnedLookup(addresses));
    return secured(await socket, target);
  }
  return Object.assign(plainHttp ? new HttpAgent() : new HttpsAgent(), {
    createConnection({ host, port }: Endpoint, done: (error: Error | null, socket?: Duplex) => void) {
      connect({ host: normalHost(host), port: Number(port), plainHttp }).then((socket) => done(null, socket), done);
    },
  });
}

const secured = (socket: Duplex, { host, plainHttp }: Endpoint) => (plainHttp ? socket : startTls(socket, host));
