import { once } from "node:events";
import { createServer, request as send } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { listen } from "../support/machine.ts";

export const PASSWORD = "pr0xy p@ss/word";
const LOGIN = `hangar:${encodeURIComponent(PASSWORD)}`;
const AUTHORIZATION = `Basic ${btoa(`hangar:${PASSWORD}`)}`;

/** Every name is on loopback, as far as these proxies know. */
function join(client, port, accepted) {
  const onward = connect({ host: "127.0.0.1", port, allowHalfOpen: true }, () => {
    client.write(accepted);
    client.pipe(onward).pipe(client);
  });
  onward.on("error", () => client.destroy());
  client.on("error", () => {}).on("close", () => onward.destroy());
  return onward;
}

/** A company's proxy, which wants a login. With `tunnels: false` it refuses CONNECT, as Squid does for most ports. */
export async function startProxy({ tunnels = true } = {}) {
  const seen = [];
  /** By these a server can tell that a connection comes from the proxy. */
  const ownPorts = [];
  const server = createServer((request, response) => {
    if (request.headers["proxy-authorization"] !== AUTHORIZATION) return response.writeHead(407).end();
    seen.push(`${request.method} ${request.url}`);
    const { port, pathname, search } = new URL(request.url);
    const { "proxy-authorization": _, ...headers } = request.headers;
    const onward = send({ host: "127.0.0.1", port, path: pathname + search, method: request.method, headers });
    onward.on("response", (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    request.pipe(onward.on("error", () => response.destroy()));
  });
  server.on("connect", (request, client) => {
    const refuse = (status) => client.on("error", () => {}).end(`HTTP/1.1 ${status} No\r\n\r\n`);
    if (request.headers["proxy-authorization"] !== AUTHORIZATION) return refuse(407);
    if (!tunnels) return refuse(403);
    seen.push(`CONNECT ${request.url}`);
    const onward = join(client, Number(request.url.split(":").at(-1)), "HTTP/1.1 200 Connection established\r\n\r\n");
    onward.on("connect", () => ownPorts.push(onward.localPort));
  });
  const { port, close } = await listen(server);
  return { url: `http://${LOGIN}@127.0.0.1:${port}`, port, seen, ownPorts, close };
}

/** SOCKS 5 with a login and a name as the target, as RFC 1928 and RFC 1929 have it. */
export async function startSocksProxy() {
  const seen = [];
  const server = createTcpServer(async (client) => {
    const next = async () => (await once(client, "data"))[0];
    await next();
    client.write(Buffer.from([5, 2]));
    client.write(Buffer.from([1, String(await next()).endsWith(PASSWORD) ? 0 : 1]));
    const asked = await next();
    const port = asked.readUInt16BE(asked.length - 2);
    seen.push(`${asked.subarray(5, -2)}:${port}`);
    join(client, port, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  });
  const { port, close } = await listen(server);
  return { url: `socks5h://${LOGIN}@127.0.0.1:${port}`, seen, close };
}
