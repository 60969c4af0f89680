import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { connect, isIP, type Socket } from "node:net";
import { type Duplex, duplexPair } from "node:stream";
import { connect as connectTls } from "node:tls";
import { badGateway, codeOf, messageOf } from "./errors.ts";
import { authorityOf, type Endpoint } from "./hosts.ts";
import { endpointOfProxy, isPlainHttp, loginOf } from "./proxies.ts";
import { createRelayServer, sendBack, sendOn } from "./relay.ts";

export const CONNECT_MS = 15_000;
/** What a proxy answers that allows tunnels only to port 443, or none. */
const NO_TUNNELS = [400, 403, 405, 501];

/** A connection to the target, made by the operator's proxy. No error names the proxy's address or its login. */
export async function dialProxy(proxy: URL, target: Endpoint): Promise<Duplex> {
  const { status, socket } = await askForTunnel(proxy, target).catch((error) => {
    // The SOCKS client's errors carry its options, so only their words are passed on.
    throw failed(target, `failed: ${codeOf(error) ?? messageOf(error)}`);
  });
  if (status >= 200 && status < 300) return socket;
  socket.destroy();
  if (isPlainHttp(target) && NO_TUNNELS.includes(status)) return forwardRequests(proxy, target);
  throw failed(target, status === 407 ? "wants another login: 407" : `answered ${status}`);
}

const failed = (target: Endpoint, what: string) =>
  badGateway(
    "connect_failed",
    `Could not connect to ${authorityOf(target)} (the proxy ${what}). Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY.`,
  );

async function askForTunnel(proxy: URL, target: Endpoint): Promise<{ status: number; socket: Socket }> {
  if (proxy.protocol === "socks5:") return { status: 200, socket: await askSocks(proxy, target) };
  const path = authorityOf(target);
  const headers = { host: path, ...authorizationFor(proxy) };
  const asking = request({ method: "CONNECT", path, headers, createConnection: () => connectTo(proxy) }).end();
  const late = setTimeout(() => asking.destroy(new Error("timed out")), CONNECT_MS);
  const answered = once(asking, "connect").finally(() => clearTimeout(late));
  const [reply, socket, head] = (await answered) as [IncomingMessage, Socket, Buffer];
  // A mail server speaks first, and its greeting may have come with the proxy's answer.
  if (head.length > 0) socket.unshift(head);
  return { status: Number(reply.statusCode), socket };
}

async function askSocks(proxy: URL, { host, port }: Endpoint): Promise<Socket> {
  const { SocksClient } = await import("socks");
  const login = loginOf(proxy);
  const { socket } = await SocksClient.createConnection({
    command: "connect",
    proxy: { ...endpointOfProxy(proxy), type: 5, userId: login?.user, password: login?.password },
    destination: { host, port },
    timeout: CONNECT_MS,
  });
  return socket.on("error", () => {});
}

function connectTo(proxy: URL): Socket {
  const { host, port } = endpointOfProxy(proxy);
  const servername = isIP(host) ? undefined : host;
  const socket = proxy.protocol === "https:" ? connectTls({ host, port, servername }) : connect({ host, port });
  return socket.setNoDelay().on("error", () => {});
}

function authorizationFor(proxy: URL): Record<string, string> {
  const login = loginOf(proxy);
  if (!login) return {};
  return { "proxy-authorization": `Basic ${Buffer.from(`${login.user}:${login.password}`).toString("base64")}` };
}

/** Looks like a connection to the target, and hands each request on it to the proxy with the target's whole URL. */
function forwardRequests(proxy: URL, target: Endpoint): Duplex {
  const site = authorityOf(target).replace(/:80$/, "");
  const server = createRelayServer(async (request, response) => {
    const { method, url = "" } = request;
    // A proxy answers these two itself, and may quote the request with its login.
    const forTheProxy = method === "TRACE" || "max-forwards" in request.headers;
    if (forTheProxy || !url.startsWith("/")) throw failed(target, "is not sent such a request");
    const reply = await sendOn(request, response, {
      socket: connectTo(proxy),
      path: `http://${site}${url}`,
      headers: { ...request.headers, host: site },
      hopHeaders: authorizationFor(proxy),
    });
    // Squid's error pages quote the request too.
    if (reply.statusCode === 407 || "x-squid-error" in reply.headers)
      throw failed(target, `answered ${reply.statusCode}`);
    sendBack(reply, response, reply.headers);
  });
  const [near, far] = duplexPair();
  near.on("error", () => {}).on("close", () => far.destroy());
  far.on("close", () => far.writableFinished || near.destroy());
  server.emit("connection", far);
  return near;
}
