import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { asHost } from "../../src/accounts/bootstrap.ts";
import { createOrganization, createUser } from "../../src/accounts/organizations.ts";
import { createToken } from "../../src/accounts/tokens.ts";
import { createLog } from "../../src/platform/log.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { createDockerRuntime } from "../../src/sandbox/docker/runtime.ts";
import { createLocalRuntime } from "../../src/sandbox/local.ts";
import { startServer } from "../../src/server.ts";
import { createClient } from "./client.ts";
import { supervisorForTest } from "./harness.ts";
import { freePort, machineSettings, temporaryFolder, until } from "./machine.ts";
import { eraseFromSwarm, swarmPorts } from "./swarm.ts";

export const TOKEN = "ha_live_test-token-0123456789";

export const environmentFor = (settings) => ({
  ...machineSettings(),
  HANGAR_DATA_DIR: settings.HANGAR_DATA_DIR ?? temporaryFolder(),
  HANGAR_PORT: "0",
  HANGAR_RUNTIME: "local",
  HANGAR_BOOTSTRAP_TOKEN: TOKEN,
  HANGAR_LOG_LEVEL: "debug",
  HANGAR_POOL_SIZE: "0",
  HANGAR_IDLE_SECONDS: "0",
  // A busy test machine is slow, not broken.
  HANGAR_START_SECONDS: "150",
  HANGAR_SILENCE_SECONDS: "120",
  ...(settings.HANGAR_RUNTIME === "swarm" && swarmPorts()),
  ...settings,
});

/** Looks at an installation from outside, whether or not its server runs. */
export function installationOf(environment) {
  const dataDir = environment.HANGAR_DATA_DIR;
  function query(sql, ...parameters) {
    const sqlite = new Sqlite(join(dataDir, "hangar.db"), { readonly: true });
    try {
      return sqlite.prepare(sql).all(...parameters);
    } finally {
      sqlite.close();
    }
  }
  const fact = (key) => query("select value from installation where key = ?", key)[0]?.value;
  const runtime = () =>
    fact("runtime") === "docker"
      ? createDockerRuntime(readSettings(environment), fact("install id"))
      : createLocalRuntime(dataDir);
  const sandboxOf = (agent) => query("select sandboxId from agents where id = ?", agent.id)[0].sandboxId;

  return {
    environment,
    dataDir,
    query,
    runtime,
    sandboxOf,
    installId: () => fact("install id"),
    containerOf: (agent) => `hangar-${fact("install id")}-${sandboxOf(agent)}`,
    async erase() {
      const sandboxes = runtime();
      if (fact("runtime") === "swarm") await eraseFromSwarm(fact("install id"));
      else await Promise.all([...(await sandboxes.list()).keys()].map((id) => sandboxes.remove(id)));
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}

/** The real server, in this process, on a new data folder unless the settings name one. */
export async function startHangar(settings = {}) {
  const environment = environmentFor(settings);
  const logs = [];
  const log = createLog(environment.HANGAR_LOG_LEVEL, { write: (line) => logs.push(line) });
  const server = await startServer(readSettings(environment), log, undefined, supervisorForTest());
  const installation = installationOf(environment);
  const client = createClient(`http://127.0.0.1:${server.port}`, environment.HANGAR_BOOTSTRAP_TOKEN);
  const { db } = server.services;

  return {
    ...client,
    ...installation,
    ...(server.services.runtime.cluster && { runtime: () => server.services.runtime }),
    server,
    logs,
    cutLink: (agent) => server.services.agents.connectionOf(agent.id).close("cut by a test"),
    /** A client for the owner of a new organization. */
    async addOrganization(name = "Other") {
      const userId = await createUser(db, name);
      const owner = asHost({ userId, organizationId: await createOrganization(db, name, userId) });
      return client.as((await createToken(db, owner, { label: "test" })).token);
    },
    /** Stops the server and keeps its data and sandboxes. */
    stop: server.close,
    async close() {
      await server.close();
      await installation.erase();
    },
  };
}

/** Starts the `hangar` command. `output` grows as it prints. */
export function launch(args, environment, prefix = []) {
  const [command, ...rest] = [...prefix, process.execPath, packagePath("bin/hangar.js"), ...args];
  const child = spawn(command, rest, { env: { PATH: process.env.PATH, ...environment } });
  const launched = { child, output: "", exited: once(child, "close").then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (launched.output += text));
  return launched;
}

export async function command(args, environment) {
  const launched = launch(args, environment);
  return { code: await launched.exited, output: launched.output };
}

/** The real server as a process of its own, which a test can kill and start again on the same port. */
export async function spawnHangar(settings = {}) {
  const environment = environmentFor({ HANGAR_PORT: String(await freePort()), ...settings });
  const installation = installationOf(environment);
  let current: ReturnType<typeof launch>;

  const hangar = {
    ...createClient(`http://127.0.0.1:${environment.HANGAR_PORT}`, environment.HANGAR_BOOTSTRAP_TOKEN),
    ...installation,
    output: () => current.output,
    pid: () => current.child.pid,
    async start(changes = {}) {
      current = launch(["serve"], { ...environment, ...changes });
      const ended = () => (current.child.exitCode ?? current.child.signalCode) !== null;
      await until(() => current.output.includes("Hangar is running") || ended(), 600_000);
      if (ended()) throw new Error(`The server did not start:\n${current.output}`);
    },
    kill(signal = "SIGKILL") {
      current.child.kill(signal);
      return current.exited;
    },
    async close() {
      await hangar.kill();
      await installation.erase();
    },
  };
  await hangar.start();
  return hangar;
}
