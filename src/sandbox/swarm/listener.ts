import { once } from "node:events";
import { type IncomingMessage, STATUS_CODES } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import type { Duplex } from "node:stream";
import { createWebSocketStream, WebSocketServer } from "ws";
import type { Identity } from "../../accounts/secrets/identity.ts";
import { createChanges } from "../../platform/concurrency.ts";
import type { Platform } from "../../platform/platform.ts";
import { LINK_PATH, MAX_MESSAGE_BYTES, NEXT_CREDENTIAL } from "../link/dialing.ts";
import { holderOf, retire, rotate } from "./credentials.ts";

export type Listener = ReturnType<typeof createListener>;

interface Dial {
  request: IncomingMessage;
  socket: Duplex;
  credential: string;
}

/** How long a caller has to show a credential, and how many may be at it. Past that, the oldest is dropped. */
const STRANGER_MS = 10_000;
const MAX_STRANGERS = 1024;

const peerOf = ({ remoteAddress, remotePort }: Socket) => `${remoteAddress} ${remotePort}`;

/** Where supervisors dial their links. It serves nothing else, and answers a dial only when the server asks for it. */
export function createListener({ db, log }: Pick<Platform, "db" | "log">, identity: Identity) {
  const strangers = new Map<string, Socket>();
  const waiting = new Map<string, Dial>();
  /** The latest connection of each sandbox, waiting or answered. */
  const latest = new Map<string, Duplex>();
  const changes = createChanges();
  const successors = new WeakMap<IncomingMessage, string>();

  const webSockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_MESSAGE_BYTES });
  webSockets.on("headers", (headers, request) => headers.push(`${NEXT_CREDENTIAL}: ${successors.get(request)}`));

  const server = createServer({ key: identity.key, cert: identity.certificate, minVersion: "TLSv1.3" })
    .on("connection", (socket) => watchStranger(socket as Socket))
    .on("request", (_, response) => response.writeHead(404, { connection: "close" }).end())
    .on("upgrade", (request, socket) => {
      socket.on("error", () => {}).on("end", () => socket.destroy());
      admit(request, socket).catch((err) => {
        log.warn({ err }, "could not check a link's credential");
        socket.destroy();
      });
    });

  function watchStranger(socket: Socket) {
    const peer = peerOf(socket);
    const [oldest] = strangers;
    if (oldest && strangers.size >= MAX_STRANGERS && strangers.delete(oldest[0])) oldest[1].destroy();
    strangers.set(peer, socket);
    const deadline = setTimeout(() => strangers.get(peer) === socket && socket.destroy(), STRANGER_MS).unref();
    socket.on("close", () => {
      clearTimeout(deadline);
      if (strangers.get(peer) === socket) strangers.delete(peer);
    });
  }

  async function admit(request: IncomingMessage, socket: Duplex) {
    if (request.url !== LINK_PATH) return refuse(socket, 404);
    const credential = request.headers.authorization?.replace(/^Bearer /, "") ?? "";
    const id = await holderOf(db, credential);
    if (!id) return refuse(socket, 401);
    if (socket.destroyed) return;

    strangers.delete(peerOf(request.socket));
    // A supervisor that dials again has found its last connection dead.
    latest.get(id)?.destroy();
    latest.set(id, socket);
    waiting.set(id, { request, socket, credential });
    socket.resume().on("close", () => {
      if (latest.get(id) === socket && latest.delete(id)) waiting.delete(id);
    });
    changes.announce(id);
  }

  function refuse(socket: Duplex, status: number): undefined {
    log.debug({ status }, "refused a link");
    socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
  }

  async function answer(id: string): Promise<Duplex | undefined> {
    const dial = waiting.get(id);
    if (!dial) return undefined;
    waiting.delete(id);
    const { request, socket, credential } = dial;
    const next = await rotate(db, credential).catch((error) => {
      socket.destroy();
      throw error;
    });
    if (!next) return refuse(socket, 401);
    successors.set(request, next);

    // This calls back at once, or not at all if the request is malformed or its caller has gone.
    let transport: Duplex | undefined;
    webSockets.handleUpgrade(request, socket, Buffer.alloc(0), (webSocket) => {
      transport = createWebSocketStream(webSocket).on("error", () => {});
      webSocket.on("close", () => transport?.destroy());
      webSocket.once("message", () => retire(db, next).catch(() => webSocket.terminate()));
    });
    return transport;
  }

  return {
    async listen(host: string, port: number): Promise<number> {
      await once(server.listen(port, host), "listening");
      return (server.address() as AddressInfo).port;
    },

    /** Answers the sandbox's dial. Undefined if none comes in time. */
    accept: (id: string, ms: number, signal?: AbortSignal) => changes.until(id, () => answer(id), ms, signal),

    async close() {
      for (const socket of [...strangers.values(), ...latest.values()]) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
