import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { Agent, type IncomingMessage, request } from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import type { GlobalEvent } from "@opencode-ai/sdk/v2";
import { createParser } from "eventsource-parser";
import type { HarnessOptions } from "../../harness.ts";
import { places } from "../../places.ts";

export type OpenCodeEvent = GlobalEvent["payload"];
export type OpenCode = ReturnType<typeof startServer>;

export const CONFIG_FILE = join(places.run, "opencode.json");
const CATALOG_FILE = join(places.run, "models.json");

const PROGRAM = process.env.HANGAR_SANDBOX_OPENCODE ?? "opencode";

export const PRIVATE_VARIABLES = ["OPENCODE_SERVER_PASSWORD", "OPENCODE_CONFIG", "OPENCODE_MODELS_PATH"];

const SWITCHED_OFF = [
  "MODELS_FETCH",
  "AUTOUPDATE",
  "LSP_DOWNLOAD",
  "DEFAULT_PLUGINS",
  // A config file in the workspace could otherwise allow what Hangar must be asked about.
  "PROJECT_CONFIG",
  // It would look above the workspace too, and read skills unchecked. We name them in its config.
  "EXTERNAL_SKILLS",
];

/** Runs `opencode serve`, and speaks to it. */
export function startServer({ environment, say, fail }: Omit<HarnessOptions, "asks">) {
  resetUserConfig();
  // Its own catalog of thousands of models costs two seconds and 170 MB. The binding brings the one that is needed.
  writeFileSync(CATALOG_FILE, "{}");
  const password = randomBytes(24).toString("hex");
  const child = spawn(PROGRAM, ["serve", "--hostname=127.0.0.1", "--port=0", "--print-logs", "--log-level=WARN"], {
    cwd: places.workspace,
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...environment, ...ownVariables(password) },
  });
  let stopping = false;
  child.on("error", (error) => fail(`OpenCode did not start: ${error.message}`));
  child.on("exit", (code, signal) => stopping || fail(`OpenCode ended with ${signal ?? `code ${code}`}`));
  createInterface(child.stderr).on("line", (line) => say(`${line}\n`));

  const address = new Promise<string>((resolve) => {
    createInterface(child.stdout).on("line", (line) => {
      say(`${line}\n`);
      const url = /listening on (http:\S+)/.exec(line)?.[1];
      if (url) resolve(url);
    });
  });

  // A new connection for each call: OpenCode closes idle ones, and a prompt must never be sent into one that is closing.
  const agent = new Agent({ keepAlive: false });
  async function send(method: string, path: string, body?: unknown): Promise<IncomingMessage> {
    const headers = { "content-type": "application/json" };
    const outgoing = request((await address) + path, { method, headers, agent, auth: `opencode:${password}` });
    outgoing.end(body === undefined ? undefined : JSON.stringify(body));
    const [response] = await once(outgoing, "response");
    outgoing.on("error", () => {});
    return response;
  }

  const listeners: ((event: OpenCodeEvent) => void)[] = [];
  const ready = send("GET", "/global/event").then(async (events) => {
    const parser = createParser({
      onEvent({ data }) {
        const { payload } = JSON.parse(data) as GlobalEvent;
        for (const listener of listeners) listener(payload);
      },
    });
    // OpenCode cannot replay events, so a broken stream means that runs can no longer be followed.
    events.on("close", () => setTimeout(() => stopping || fail("OpenCode's event stream ended"), 200));
    await once(
      events
        .setEncoding("utf8")
        .on("data", parser.feed)
        .on("error", () => {}),
      "data",
    );
  });

  return {
    pid: child.pid,
    onEvent: (listener: (event: OpenCodeEvent) => void) => void listeners.push(listener),

    async call<Result = unknown>(method: string, path: string, body?: unknown): Promise<Result> {
      await ready;
      const response = await send(method, path, body);
      const content = await text(response);
      if (response.statusCode !== 200)
        throw new Error(`OpenCode answered ${response.statusCode}: ${content.slice(0, 500)}`);
      return JSON.parse(content);
    },

    async stop() {
      stopping = true;
      child.kill("SIGTERM");
      await once(child, "exit");
    },

    kill: () => void child.kill("SIGKILL"),
  };
}

function ownVariables(password: string): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(SWITCHED_OFF.map((name) => [`OPENCODE_DISABLE_${name}`, "1"])),
    OPENCODE_CONFIG: CONFIG_FILE,
    OPENCODE_MODELS_PATH: CATALOG_FILE,
    OPENCODE_SERVER_PASSWORD: password,
  };
}

/**
 * Drops any config that an earlier run left in the home folder. The lock file tells OpenCode that its plugin package
 * is installed; it would otherwise run npm at every start, though we load no plugins.
 */
function resetUserConfig() {
  const folder = join(places.home, ".config/opencode");
  for (const path of [folder, join(places.home, ".opencode")]) rmSync(path, { recursive: true, force: true });
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  const lock = { packages: { "": { dependencies: { "@opencode-ai/plugin": "*" } } } };
  writeFileSync(join(folder, "package-lock.json"), JSON.stringify(lock));
}
