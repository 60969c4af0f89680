import { createSocket } from "node:dgram";
import { once } from "node:events";
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { connect, createServer, isIPv6, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { type NodeRelaySecret, RELAY_SOCKET, SECRET_FILE } from "../../sandbox/link/dialing.ts";

/*
 * The program on each node of a Swarm. It passes bytes two ways and reads none of them: from the server, known by its
 * certificate, to the node's engine; and from the node's sandboxes, which have no network, to the server's listener.
 */

const ENGINE_SOCKET = "/var/run/docker.sock";
/** So that a connection ends, and its supervisor dials again, when the server has vanished without a word. */
const TCP = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 10_000 };
const HANDSHAKE_MS = 10_000;

const { own, serverCertificate, port, listener }: NodeRelaySecret = JSON.parse(readFileSync(SECRET_FILE, "utf8"));

function join(caller: Socket, callee: Socket) {
  caller.on("error", () => {}).on("close", () => callee.destroy());
  callee.on("error", () => caller.destroy()).on("close", () => caller.destroySoon());
  caller.pipe(callee).pipe(caller);
}

/** The address by which the manager knows this node. Connecting a UDP socket sends nothing. */
async function addressInSwarm(): Promise<string> {
  const probe = createSocket(isIPv6(listener.host) ? "udp6" : "udp4");
  probe.connect(listener.port, listener.host);
  await once(probe, "connect");
  const { address } = probe.address();
  probe.close();
  return address;
}

const address = await addressInSwarm();
const identity = { key: own.key, cert: own.certificate, ca: serverCertificate, requestCert: true };
const engineListener = createTlsServer(
  { ...TCP, ...identity, minVersion: "TLSv1.3", handshakeTimeout: HANDSHAKE_MS },
  (server) => join(server, connect({ path: ENGINE_SOCKET, allowHalfOpen: true })),
);
engineListener.on("tlsClientError", (_, stranger) => stranger.destroy());
await once(engineListener.listen(port, address), "listening");

rmSync(RELAY_SOCKET, { force: true });
createServer((sandbox) => join(sandbox, connect({ ...listener, ...TCP }))).listen(RELAY_SOCKET, () =>
  chmodSync(RELAY_SOCKET, 0o666),
);
console.log(`node relay: listening on ${address}:${port}`);
