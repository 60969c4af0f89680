import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { Http2Stream } from "node:http2";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { accepted, type Link } from "../../sandbox/link/link.ts";
import { asSocket, joinTunnel } from "../../sandbox/link/socket.ts";

const DEADLINE_MS = 60_000;

/** Turns each CONNECT on a loopback port into a tunnel through the server, which decides where it may go. */
export async function startRelay(link: Link): Promise<number> {
  async function relay({ url }: IncomingMessage, client: Duplex) {
    client.on("error", () => {});
    try {
      const reply = await accepted(
        await link.open({ method: "POST", path: String(url), send() {}, timeoutMs: DEADLINE_MS }),
      );
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      joinTunnel(client, asSocket(reply.outgoing as Http2Stream, reply.body));
    } catch (error) {
      client.end(`HTTP/1.1 502 Bad Gateway\r\nReason: ${encodeURIComponent((error as Error).message)}\r\n\r\n`);
    }
  }

  const server = createServer().on("connect", relay);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}
