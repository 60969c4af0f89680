import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { ServerHttp2Stream } from "node:http2";
import { isIPv6, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import { authorityOf } from "../accounts/secrets/authority.ts";
import { secretsBoundTo } from "../accounts/secrets/bound.ts";
import { getsSecrets } from "../agents/binding.ts";
import { type Agent, loadAgent } from "../agents/store.ts";
import { allowedAddresses } from "../platform/addresses.ts";
import { invalid } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { createRelayServer, sendBack, sendOn } from "../platform/relay.ts";
import { asSocket, joinTunnel } from "../sandbox/link/socket.ts";
import { type Destination, dial, dialWeb } from "../sandbox/link/tunnel.ts";
import { blank, blanking, fillIn, mapHeaders } from "./placeholders.ts";

type Parts = Pick<Platform, "db" | "vault" | "log" | "settings" | "addresses">;

/** In some protocols the server speaks first. A web client has spoken long before this. */
const FIRST_BYTES_MS = 5000;
const TLS_HANDSHAKE = 0x16;

/** Read anew for each request, so that a secret that is replaced or deleted takes effect at once. */
export async function secretsFor(platform: Parts, { id }: Agent, host: string): Promise<Map<string, string>> {
  const agent = await loadAgent(platform.db, id);
  return agent && getsSecrets(agent) ? secretsBoundTo(platform, agent, host) : new Map();
}

/** Answers a sandbox in the name of a host that has secrets bound to it, and passes each request on with them filled in. */
export async function standIn(platform: Parts, agent: Agent, target: Destination, stream: ServerHttp2Stream) {
  const { addresses } = platform;
  const { host, port } = target;
  await allowedAddresses(addresses, host, port);
  const secureContext = await (await authorityOf(platform)).identityOf(host);
  stream.respond({ ":status": 200 });
  const socket = asSocket(stream);
  const first = await peek(socket);
  const secure = first[0] === TLS_HANDSHAKE;
  if (!secure && !/^[A-Z]+ \//.test(first.toString("latin1", 0, 20)))
    return joinTunnel(socket, await dial(addresses, target));

  // Never the sandbox's own Host, which could pick another site at the same address.
  const site = (isIPv6(host) ? `[${host}]` : host) + (port === (secure ? 443 : 80) ? "" : `:${port}`);

  async function relay(request: IncomingMessage, response: ServerResponse) {
    const { url: path = "" } = request;
    if (!path.startsWith("/")) throw invalid("invalid_path", "A request's target must be a path.");
    const { headers, revealed } = fillIn(request.headers, await secretsFor(platform, agent, host));
    // A host may quote a credential back, and a compressed reply could not be searched for it.
    if (revealed.length > 0) headers["accept-encoding"] = "identity";
    const onward = { socket: await dialWeb(addresses, target, secure), path, headers: { ...headers, host: site } };
    const reply = await sendOn(request, response, onward);
    const blanked = mapHeaders(reply.headers, (value) => blank(value, revealed));
    sendBack(reply, response, blanked, revealed.length > 0 ? blanking(revealed) : undefined);
  }

  const options = { isServer: true, secureContext, ALPNProtocols: ["http/1.1"] };
  const connection = secure ? new TLSSocket(socket as Socket, options) : socket;
  createRelayServer(relay).emit("connection", connection);
}

async function peek(socket: Duplex): Promise<Buffer> {
  await once(socket, "readable", { signal: AbortSignal.timeout(FIRST_BYTES_MS) }).catch(() => {});
  const first: Buffer = socket.read() ?? Buffer.alloc(0);
  if (first.length > 0) socket.unshift(first);
  return first;
}
