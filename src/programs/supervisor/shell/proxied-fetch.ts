/**
 * Loaded by every Node.js that an agent runs. Before 22.21, `fetch` knows of no proxy; there, its first call gives it
 * a dispatcher that opens tunnels. A program that has set up a proxy or a mock of its own keeps that.
 */
export const PROXIED_FETCH = `
const DISPATCHER = Symbol.for("undici.globalDispatcher.1");

function connect({ hostname, port, protocol, servername }, done) {
  const secure = protocol === "https:";
  const host = hostname.replace(/^\\[|\\]$/g, "");
  const proxy = process.env[secure ? "HTTPS_PROXY" : "HTTP_PROXY"];
  const net = require("net");
  port = Number(port) || (secure ? 443 : 80);

  function whenOpen(socket, event, next) {
    socket.once("error", done).once(event, () => next(socket.off("error", done)));
  }
  function hand(socket) {
    if (!secure) return done(null, socket);
    const secured = require("tls").connect({ socket, host, servername: net.isIP(host) ? undefined : servername || host });
    whenOpen(secured, "secureConnect", () => done(null, secured));
  }

  const exempt = (process.env.NO_PROXY || "").split(",").includes(host);
  if (!proxy || exempt) return whenOpen(net.connect({ host, port }), "connect", hand);
  const path = (net.isIPv6(host) ? "[" + host + "]" : host) + ":" + port;
  const request = require("http").request(proxy, { method: "CONNECT", path, agent: false });
  request.once("error", done).end().once("connect", ({ statusCode }, socket) => {
    if (statusCode === 200) return hand(socket);
    socket.destroy();
    done(new Error("The proxy answered " + statusCode + " for " + path));
  });
}

const [major, minor] = process.versions.node.split(".").map(Number);
if (globalThis.fetch && major < 24 && !(major === 22 && minor >= 21)) {
  const plainFetch = globalThis.fetch;
  let isFirst = true;
  globalThis.fetch = function fetch(...args) {
    if (isFirst) {
      isFirst = false;
      new Headers(); // Has Node.js load its client, which sets the default dispatcher.
      const { constructor } = globalThis[DISPATCHER] || {};
      if (constructor && constructor.name === "Agent") globalThis[DISPATCHER] = new constructor({ connect });
    }
    return plainFetch(...args);
  };
}
`;
