// The server's end of many links, in a process that does nothing else. links.ts runs it.
import { rmSync } from "node:fs";
import { connect } from "../../src/agents/connection.ts";
import { createLog } from "../../src/platform/log.ts";
import { openPlatform } from "../../src/platform/platform.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { issueCredential } from "../../src/sandbox/swarm/credentials.ts";
import { createListener } from "../../src/sandbox/swarm/listener.ts";
import { identitiesOf } from "../../src/sandbox/swarm/node-relays.ts";
import { temporaryFolder } from "../../test/support/machine.ts";

const DEADLINES = { readyMs: 60_000, silenceMs: 45_000 };

const HANGAR_DATA_DIR = temporaryFolder();
const platform = await openPlatform(readSettings({ HANGAR_DATA_DIR }), createLog("silent"));
const { server } = await identitiesOf(platform, "bench");
const listener = createListener(platform, server);
const runtime = { connect: (id, { ms }) => listener.accept(id, ms) };
const ids = Array.from({ length: Number(process.argv[2]) }, (_, index) => `box${index}`);
const credentials = await Promise.all(ids.map((id) => issueCredential(platform.db, id)));

function memory() {
  globalThis.gc();
  return process.memoryUsage.rss();
}

const before = memory();
process.send({ port: await listener.listen("127.0.0.1", 0), certificate: server.certificate, credentials });
for (const id of ids) {
  const connection = await connect(runtime, id, DEADLINES, new AbortController().signal);
  void connection.reports(0).next();
}
rmSync(HANGAR_DATA_DIR, { recursive: true });
process.send({ bytes: memory() - before }, () => process.exit());
