import { once } from "node:events";
import { createServer, type IncomingMessage, request, type ServerResponse, STATUS_CODES } from "node:http";
import type { Http2Stream } from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import { accepted, Refusal } from "../../sandbox/link/link.ts";
import { asSocket, joinTunnel } from "../../sandbox/link/socket.ts";
import type { Uplink } from "./uplink.ts";

const DEADLINE_MS = 60_000;

/**
 * An HTTP(S) proxy on loopback. Every request becomes a tunnel through the gateway, which decides where it may go.
 * `withSecrets` is for programs that trust the gateway's certificates, and so can have host-bound secrets filled in.
 */
export async function startProxy(uplink: Uplink, withSecrets = false): Promise<string> {
  async function tunnel(host: string, port: string): Promise<Duplex> {
    const link = await uplink.link(AbortSignal.timeout(DEADLINE_MS));
    const path = `/tunnel?${new URLSearchParams({ host, port })}${withSecrets ? "&secrets" : ""}`;
    const { body, outgoing } = await accepted(
      await link.open({ method: "POST", path, send() {}, timeoutMs: DEADLINE_MS }),
    );
    return asSocket(outgoing as Http2Stream, body);
  }

  async function connect(incoming: IncomingMessage, client: Duplex, head: Buffer) {
    client.on("error", () => {});
    try {
      const [, host = "", port = ""] = /^(.*):(\d+)$/.exec(incoming.url ?? "") ?? [];
      const remote = await tunnel(host, port);
      client.write("HTTP/1.1 200 Connection Established\r\n\r\n");
      remote.write(head);
      joinTunnel(client, remote);
    } catch (error) {
      const { status, message } = explain(error);
      client.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n${message}`);
    }
  }

  async function forward(incoming: IncomingMessage, response: ServerResponse) {
    try {
      const url = new URL(incoming.url ?? "");
      if (url.protocol !== "http:") throw new Refusal(400, "bad_scheme", "Use CONNECT for anything but http://.");
      const remote = await tunnel(url.hostname, url.port || "80");
      response.on("close", () => remote.destroy());
      const { "proxy-connection": _, "proxy-authorization": __, ...headers } = incoming.headers;
      const outgoing = request(url, {
        method: incoming.method,
        headers: { ...headers, connection: "close" },
        createConnection: () => remote as Socket,
      });
      incoming.pipe(outgoing.on("error", () => {}));
      const [reply]: IncomingMessage[] = await once(outgoing, "response");
      if (reply) pipeline(reply, response.writeHead(reply.statusCode ?? 502, reply.rawHeaders), () => {});
    } catch (error) {
      const { status, message } = explain(error);
      response.writeHead(status, { "content-type": "text/plain" }).end(message);
    }
  }

  const server = createServer({ requestTimeout: 0 }, forward).on("connect", connect);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const explain = (error: unknown) => ({
  status: error instanceof Refusal ? error.status : 502,
  message: `Hangar: ${(error as Error).message}\n`,
});
