import { Duplex } from "node:stream";
import { json, text } from "node:stream/consumers";
import type { CodeCall } from "../../sandbox/link/calls.ts";
import { type Incoming, openLink } from "../../sandbox/link/link.ts";
import { createProcesses, type Processes } from "./processes.ts";
import { startRelay } from "./relay.ts";

/*
 * The program inside a runner sandbox. It gives each call a fresh process and carries that process's traffic to the
 * server. Its link is its stdio, and it ends with the link, so it never outlives the server.
 */

let processes: Processes | undefined;

async function serve({ url, stream }: Incoming): Promise<void> {
  if (url.pathname === "/program") {
    const memoryMb = Number(url.searchParams.get("memoryMb"));
    processes = createProcesses(await text(unclosed(stream)), memoryMb, await startRelay(link));
    return;
  }
  const abandoned = new AbortController();
  stream.on("close", () => abandoned.abort());
  const outcome = await processes?.run((await json(unclosed(stream))) as CodeCall, abandoned.signal);
  stream.respond({ ":status": 200 });
  stream.end(outcome);
}

/** Reading to the end must leave the stream open for the answer. */
const unclosed = (stream: Duplex) => stream.iterator({ destroyOnReturn: false });

const link = openLink(Duplex.from({ readable: process.stdin, writable: process.stdout }), "supervisor", serve);
void link.closed.then(() => process.exit(0));
process.on("exit", () => processes?.killAll());
