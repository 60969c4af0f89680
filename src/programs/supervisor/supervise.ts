import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { openLink } from "../../sandbox/link/link.ts";
import { createBinder } from "./binder.ts";
import { commandEnvironment, startOpenCode } from "./harnesses/opencode/server.ts";
import { createJournal } from "./journal.ts";
import { createMask } from "./mask.ts";
import { createModelEndpoint } from "./model-endpoint.ts";
import { places } from "./places.ts";
import { createProcesses } from "./processes.ts";
import { startProxy } from "./proxy.ts";
import { createRoutes } from "./routes.ts";
import { createRunner } from "./runner.ts";
import { createToolEndpoint } from "./tool-endpoint.ts";
import { createUplink } from "./uplink.ts";

/*
 * The program inside a sandbox. It runs OpenCode, turns its API into the link's protocol, and carries its traffic to
 * the gateway. It lives exactly as long as OpenCode does: if either fails, the server replaces the sandbox.
 */

const STOP_GRACE_MS = 1500;

const serveLinks = process.argv.includes("--dial") ? await (await import("./dial.ts")).dialServer() : listenForLinks;

const mask = createMask();
const journal = createJournal();
const uplink = createUplink();
const say = (text: string) => process.stdout.write(mask.apply(text));

const proxyUrl = await startProxy(uplink);
const opencode = startOpenCode({ proxyUrl, say, fail });
const tools = createToolEndpoint(opencode, uplink);
const runner = createRunner({ opencode, journal, mask, refreshTools: tools.refresh, fail });
const models = await createModelEndpoint(uplink, runner);
const binder = createBinder({ opencode, mask, models, uplink, proxyUrl, attachTools: tools.attach });
const processes = createProcesses(commandEnvironment(proxyUrl), mask);
const routes = createRoutes({ bootId: randomUUID(), opencode, journal, runner, binder, processes });

void serveLinks((transport) => {
  const link = openLink(transport, "supervisor", (request) => {
    uplink.adopt(link);
    return routes(request);
  });
});

function listenForLinks(accept: (transport: Duplex) => void) {
  const socket = join(places.run, "link.sock");
  rmSync(socket, { force: true });
  createServer(accept).listen(socket);
}

function fail(reason: string): never {
  say(`supervisor: ${reason}\n`);
  opencode.kill();
  process.exit(1);
}

function stop() {
  setTimeout(() => process.exit(0), STOP_GRACE_MS);
  void runner
    .abortAll()
    .then(opencode.stop)
    .then(() => process.exit(0));
}

process.on("SIGTERM", stop).on("exit", opencode.kill).on("exit", processes.killAll);
process.on("uncaughtException", (error) => fail(error.stack ?? error.message));

// Outside a container, nothing else would end a sandbox whose server has gone for good.
const patience = Number(process.env.HANGAR_SANDBOX_PATIENCE_MS);
if (patience) setInterval(() => uplink.downForMs() > patience && stop(), 10_000);
