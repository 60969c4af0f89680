import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type RequestListener,
  request as requestOver,
  ServerResponse,
} from "node:http";
import type { Socket } from "node:net";
import { type Duplex, pipeline, type Readable, type Transform } from "node:stream";
import { badGateway, codeOf, HangarError, messageOf } from "./errors.ts";

/* HTTP from one connection to another, WebSockets included. */

export interface Onward {
  /** Carries this one request, and is closed after it. */
  socket: Duplex;
  path: string;
  headers: IncomingHttpHeaders;
  /** For the next hop alone, such as a proxy's login. */
  hopHeaders?: Record<string, string>;
  body?: Readable;
}

/** The headers that speak of one connection, and end with it. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|http2-settings)$/;

const endToEnd = (headers: IncomingHttpHeaders): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name, value]) => value !== undefined && !HOP_BY_HOP.test(name)));

const isWebSocket = ({ headers }: IncomingMessage) => headers.upgrade?.toLowerCase() === "websocket";
const UPGRADE = { connection: "upgrade", upgrade: "websocket" };

/** A server whose handler gets upgrades as it does any request, and whose failures are told in plain text. */
export function createRelayServer(handle: (...exchange: Parameters<RequestListener>) => Promise<unknown>) {
  const serve: RequestListener = (request, response) =>
    void handle(request, response).catch((error) => {
      if (response.headersSent) return void response.destroy();
      const known = error instanceof HangarError ? error : badGateway("failed", `${codeOf(error) ?? "It failed"}.`);
      const headers = { "content-type": "text/plain; charset=utf-8", "cache-control": "no-store" };
      response.writeHead(known.status, headers).end(`${known.message}\n`);
      request.resume();
    });

  return createServer({ requestTimeout: 0 }, serve).on("upgrade", (request, socket: Socket, head) => {
    socket.on("error", () => {}).unshift(head);
    const response = Object.assign(new ServerResponse(request), { shouldKeepAlive: false });
    response.on("finish", () => socket.end()).assignSocket(socket);
    serve(request, response);
  });
}

/** Sends a request on, and resolves when its reply begins. */
export function sendOn(request: IncomingMessage, response: ServerResponse, onward: Onward): Promise<IncomingMessage> {
  const { socket, path, headers, body = request } = onward;
  if (response.destroyed) socket.destroy();
  const outgoing = requestOver({
    method: request.method,
    path,
    headers: {
      ...endToEnd(headers),
      ...onward.hopHeaders,
      ...(request.headers["transfer-encoding"] && { "transfer-encoding": "chunked" }),
      ...(isWebSocket(request) ? UPGRADE : { connection: "close" }),
    },
    createConnection: () => socket as Socket,
  });
  body.on("error", () => socket.destroy()).pipe(outgoing);

  return new Promise((resolve, reject) => {
    const fail = (error: unknown) =>
      reject(badGateway("no_reply", `There was no reply (${codeOf(error) ?? messageOf(error)}).`));
    response.on("close", () => socket.destroy());
    outgoing.on("error", fail).on("response", resolve);
    outgoing.on("upgrade", (reply, upgraded, head) => {
      upgraded.unshift(head);
      resolve(reply);
    });
  });
}

/** Passes a reply back. After a WebSocket's handshake, the two connections are joined untouched. */
export function sendBack(
  reply: IncomingMessage,
  response: ServerResponse,
  headers: IncomingHttpHeaders,
  filter?: Transform,
) {
  const { socket, req: request } = response;
  if (reply.statusCode !== 101) {
    response.writeHead(reply.statusCode ?? 502, endToEnd(headers)).flushHeaders();
    return void pipeline(filter ? [reply, filter, response] : [reply, response], () => {});
  }
  if (!socket || !isWebSocket(request)) return void response.destroy();
  response.writeHead(101, { ...endToEnd(headers), ...UPGRADE }).flushHeaders();
  pipeline(socket, reply.socket, socket, () => {});
}
