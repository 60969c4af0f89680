import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "node:tls";
import { createWebSocketStream, WebSocket } from "ws";
import {
  LINK_PATH,
  MAX_MESSAGE_BYTES,
  NEXT_CREDENTIAL,
  pinnedTo,
  RELAY_SOCKET,
  type SandboxSecret,
  SECRET_FILE,
} from "../../sandbox/link/dialing.ts";

const FIRST_DELAY_MS = 25;
const LONGEST_DELAY_MS = 2000;

/**
 * Keeps a connection to the server, for a sandbox that no exec stream reaches. It resolves when the first is open:
 * the server answers only once it has taken the sandbox's network away, and nothing of the agent's may run before.
 */
export async function dialServer() {
  let { credential, serverCertificate }: SandboxSecret = JSON.parse(readFileSync(SECRET_FILE, "utf8"));

  async function dial(): Promise<Duplex> {
    const socket = new WebSocket(`wss://hangar${LINK_PATH}`, {
      headers: { authorization: `Bearer ${credential}` },
      createConnection: () => connect({ path: RELAY_SOCKET, ...pinnedTo(serverCertificate) }),
      perMessageDeflate: false,
      maxPayload: MAX_MESSAGE_BYTES,
    });
    socket.on("upgrade", ({ headers }) => (credential = String(headers[NEXT_CREDENTIAL])));
    const transport = createWebSocketStream(socket).on("error", () => {});
    await once(socket, "open");
    socket.on("close", () => transport.destroy());
    return transport;
  }

  async function persist(): Promise<Duplex> {
    for (let delay = FIRST_DELAY_MS; ; delay = Math.min(delay * 2, LONGEST_DELAY_MS)) {
      const transport = await dial().catch((error) => {
        if (delay < LONGEST_DELAY_MS && delay * 2 >= LONGEST_DELAY_MS) console.log(`supervisor: no link (${error})`);
      });
      if (transport) return transport;
      await sleep(delay);
    }
  }

  const first = await persist();
  return async (accept: (transport: Duplex) => void) => {
    for (let transport = first; ; transport = await persist()) {
      accept(transport);
      if (!transport.closed) await new Promise((resolve) => transport.once("close", resolve));
    }
  };
}
