import { fork } from "node:child_process";
import { once } from "node:events";
import { createWebSocketStream, WebSocket } from "ws";
import { LINK_PATH, pinnedTo } from "../../src/sandbox/link/dialing.ts";
import { openLink } from "../../src/sandbox/link/link.ts";

const LINKS = 1000;

/** Answers as an idle supervisor does: it is well, and has nothing to report. */
async function answer({ url, stream }) {
  if (url.pathname === "/reports") return stream.respond({ ":status": 200 });
  return { bootId: "bench", bound: true, activeRuns: [] };
}

/** A server's memory for each link, in KB. The far ends are stand-ins, since real ones would need 240 GB. */
export async function memoryOfALink() {
  const holder = fork(new URL("link-holder.ts", import.meta.url), [String(LINKS)], {
    execArgv: [...process.execArgv, "--expose-gc"],
  });
  const [{ port, certificate, credentials }] = await once(holder, "message");
  const measured = once(holder, "message");
  for (const credential of credentials) {
    const headers = { authorization: `Bearer ${credential}` };
    const socket = new WebSocket(`wss://127.0.0.1:${port}${LINK_PATH}`, { ...pinnedTo(certificate), headers });
    openLink(createWebSocketStream(socket), "supervisor", answer);
    await once(socket, "open");
  }
  const [{ bytes }] = await measured;
  return bytes / LINKS / 1024;
}
