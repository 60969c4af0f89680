import http, { type ClientRequestArgs } from "node:http";
import https from "node:https";
import { connect, type Socket } from "node:net";
import tls from "node:tls";
import axios from "axios";

function tunnel(relayPort: number, { host, port }: ClientRequestArgs): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const path = `/tunnel?${new URLSearchParams({ host: String(host), port: String(port) })}`;
    const createConnection = () => connect({ host: "127.0.0.1", port: relayPort, noDelay: true });
    http
      .request({ method: "CONNECT", path, createConnection })
      .on("connect", ({ statusCode, headers }, socket) => {
        if (statusCode === 200) resolve(socket);
        else reject(new Error(decodeURIComponent(String(headers.reason))));
      })
      .on("error", reject)
      .end();
  });
}

/** Node's own `fetch` opens its sockets out of our reach. */
const fetchWithAxios: typeof fetch = async (input, init) => {
  const request = new Request(input, init);
  const { status, statusText, headers, data } = await axios.request({
    url: request.url,
    method: request.method,
    headers: Object.fromEntries(request.headers),
    data: request.body ? Buffer.from(await request.arrayBuffer()) : undefined,
    signal: request.signal,
    responseType: "arraybuffer",
    validateStatus: null,
    ...(request.redirect !== "follow" && { maxRedirects: 0 }),
  });
  const pairs = Object.entries(headers).flatMap(([name, value]) => [value].flat().map((one) => [name, String(one)]));
  return new Response(data.length > 0 ? data : null, { status, statusText, headers: pairs });
};

/** Sends every HTTP request of this process through the relay, also those that bring an agent of their own. */
export function useRelay(relayPort: number): void {
  type Done = (error: Error | null, socket?: Socket) => void;
  const through = (wrap: (socket: Socket, options: ClientRequestArgs) => Socket) => ({
    createConnection(options: ClientRequestArgs, done: Done) {
      tunnel(relayPort, options)
        .then((socket) => wrap(socket, options))
        .then((socket) => done(null, socket), done);
    },
  });
  const plain = through((socket) => socket);
  const secure = through((socket, options) => tls.connect({ ...(options as tls.ConnectionOptions), socket }));
  Object.assign(http.Agent.prototype, plain);
  Object.assign(https.Agent.prototype, secure);
  globalThis.fetch = fetchWithAxios;
}
