import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { openLink } from "../../sandbox/link/link.ts";
import { createAsks } from "./asks.ts";
import { createBinder } from "./binder.ts";
import type { StartHarness } from "./harness.ts";
import { createJournal } from "./journal.ts";
import { createMask } from "./mask.ts";
import { createModelEndpoint } from "./model-endpoint.ts";
import { places } from "./places.ts";
import { createProcesses } from "./processes.ts";
import { createRoutes } from "./routes.ts";
import { createRunner } from "./runner.ts";
import { createShell } from "./shell.ts";
import { createUplink } from "./uplink.ts";

const STOP_GRACE_MS = 1500;

/**
 * The program inside a sandbox. It runs a harness, reports its work in the link's protocol, and carries its traffic to
 * the gateway. It lives exactly as long as the harness does: if either fails, the server replaces the sandbox.
 */
export async function supervise(startHarness: StartHarness): Promise<void> {
  const serveLinks = process.argv.includes("--dial") ? await (await import("./dial.ts")).dialServer() : listenForLinks;

  const mask = createMask();
  const journal = createJournal();
  const uplink = createUplink();
  const asks = createAsks(journal, mask);
  const say = (text: string) => process.stdout.write(mask.apply(text));

  const shell = await createShell(uplink);
  const harness = startHarness({ environment: shell.environment, asks, say, fail });
  const runner = createRunner({ harness, asks, journal, mask });
  const models = await createModelEndpoint(uplink, harness.callerOf);
  const binder = createBinder({ harness, shell, mask, models, uplink });
  const processes = createProcesses(shell.environment, mask);
  const routes = createRoutes({ bootId: randomUUID(), harness, journal, runner, asks, binder, processes });

  void serveLinks((transport) => {
    const link = openLink(transport, "supervisor", (request) => {
      uplink.adopt(link);
      return routes(request);
    });
  });

  function fail(reason: string): never {
    say(`supervisor: ${reason}\n`);
    harness.kill();
    process.exit(1);
  }

  function stop() {
    setTimeout(() => process.exit(0), STOP_GRACE_MS);
    void runner
      .abortAll()
      .then(harness.stop)
      .then(() => process.exit(0));
  }

  process.on("SIGTERM", stop).on("exit", harness.kill).on("exit", processes.killAll);
  process.on("uncaughtException", (error) => fail(error.stack ?? error.message));

  // Outside a container, nothing else would end a sandbox whose server has gone for good.
  const patience = Number(process.env.HANGAR_SANDBOX_PATIENCE_MS);
  if (patience) setInterval(() => uplink.downForMs() > patience && stop(), 10_000);
}

function listenForLinks(accept: (transport: Duplex) => void) {
  const socket = join(places.run, "link.sock");
  rmSync(socket, { force: true });
  createServer(accept).listen(socket);
}
