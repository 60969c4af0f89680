import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync } from "node:fs";
import { lstat, mkdir, open, readdir, readFile, realpath, rm, writeFile } from "node:fs/promises";
import { connect, type Socket } from "node:net";
import { tmpdir, totalmem } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { sha256 } from "../platform/ids.ts";
import { bundleSupervisor } from "./bundles.ts";
import { signalGroup } from "./local/signals.ts";
import { fenceOff, provideRipgrep } from "./local/surroundings.ts";
import { localWorkers } from "./local/workers.ts";
import { hostOpenCode, OPENCODE_VERSION } from "./opencode-binary.ts";
import { FOLDERS, type Folder, type Runtime, type SandboxState, STOP_GRACE_SECONDS } from "./runtime.ts";

const PATH = [dirname(process.execPath), "/opt/homebrew/bin", "/usr/local/bin", "/usr/bin", "/bin"].join(delimiter);
/** How long a supervisor waits for its server to come back before it ends itself. */
const PATIENCE_MS = 300_000;
const LISTEN_DEADLINE_MS = 30_000;
const POLL_MS = 20;
const LOG_TAIL_BYTES = 262_144;

/** Runs each supervisor as a process of this user. It isolates nothing and limits nothing. */
export function createLocalRuntime(dataDir: string, bundle = bundleSupervisor): Runtime {
  const root = join(dataDir, "sandboxes");
  const supervisor = join(dataDir, "supervisor.mjs");
  const harnessPrograms = join(dataDir, "bin");
  let program = "";
  const pathOf = (id: string, name: Folder | "pid" | "paused" | "log") => join(root, id, name);
  // Not in the data folder: a socket's path can be only about 100 bytes long.
  const runFolder = (id: string) => join(tmpdir(), `hangar-${sha256(join(root, id)).slice(0, 16)}`);

  async function dial(id: string): Promise<Socket> {
    const socket = connect(join(runFolder(id), "link.sock"));
    await once(socket, "connect");
    return socket;
  }

  /** Asks the socket, not the process id, which may be another program's after a reboot. */
  const isAlive = (id: string) =>
    dial(id).then(
      (socket) => Boolean(socket.destroy()),
      (error) => error.code === "EAGAIN",
    );

  async function stateOf(id: string): Promise<SandboxState> {
    if (await isAlive(id)) return existsSync(pathOf(id, "paused")) ? "paused" : "running";
    return existsSync(join(root, id)) ? "stopped" : "absent";
  }

  async function signal(id: string, name: NodeJS.Signals) {
    if (await isAlive(id)) signalGroup(Number(await readFile(pathOf(id, "pid"), "utf8")), name);
  }

  async function resume(id: string) {
    await signal(id, "SIGCONT");
    await rm(pathOf(id, "paused"), { force: true });
  }

  async function stop(id: string) {
    await resume(id);
    if (await isAlive(id)) {
      const pid = Number(await readFile(pathOf(id, "pid"), "utf8"));
      process.kill(pid, "SIGTERM");
      const deadline = Date.now() + STOP_GRACE_SECONDS * 1000;
      while (Date.now() < deadline && (await isAlive(id))) await sleep(POLL_MS);
      signalGroup(pid, "SIGKILL");
    }
    await rm(runFolder(id), { recursive: true, force: true });
  }

  async function start(id: string) {
    await stop(id);
    for (const folder of FOLDERS) await mkdir(pathOf(id, folder), { recursive: true });
    await fenceOff(await realpath(join(root, id)));
    // Not recursive, so that this fails if another user has put a folder there first.
    await mkdir(runFolder(id), { mode: 0o700 });

    const log = openSync(pathOf(id, "log"), "w");
    const child = spawn(process.execPath, [supervisor], {
      detached: true,
      stdio: ["ignore", log, log],
      // Nothing of the server's own environment: it holds provider keys and the master key.
      env: {
        PATH,
        LANG: "C.UTF-8",
        HOME: pathOf(id, "home"),
        // Or git would find the repository that the data folder happens to lie in.
        GIT_CEILING_DIRECTORIES: await realpath(root),
        HANGAR_SANDBOX_WORKSPACE: await realpath(pathOf(id, "workspace")),
        HANGAR_SANDBOX_RUN: runFolder(id),
        HANGAR_SANDBOX_OPENCODE: hostOpenCode(),
        HANGAR_SANDBOX_HARNESS_PATH: harnessPrograms,
        HANGAR_SANDBOX_PATIENCE_MS: String(PATIENCE_MS),
      },
    });
    closeSync(log);
    await once(child, "spawn");
    const pid = Number(child.pid);
    child.on("exit", () => signalGroup(pid, "SIGKILL")).unref();
    await writeFile(pathOf(id, "pid"), String(pid));

    const deadline = Date.now() + LISTEN_DEADLINE_MS;
    while (child.exitCode === null && Date.now() < deadline && !(await isAlive(id))) await sleep(POLL_MS);
  }

  async function list(which = "all") {
    const ids = (await readdir(root, { withFileTypes: true })).filter((entry) => entry.isDirectory());
    const states = await Promise.all(ids.map(async ({ name }) => [name, await stateOf(name)] as const));
    return new Map(states.filter(([, state]) => which === "all" || state !== "stopped"));
  }

  return {
    name: "local",
    isolates: false,
    workers: localWorkers,
    start,
    stop,
    resume,
    list,
    connect: dial,
    async ping() {},
    // A process that has lowered its priority may not raise it again.
    async setPriority() {},
    memoryMb: () => totalmem() / 2 ** 20,
    fingerprint: () => sha256(OPENCODE_VERSION + program),
    watch: () => () => {},
    inspect: async (id) => ({ state: await stateOf(id), ending: "ended" }),

    async prepare() {
      hostOpenCode();
      await mkdir(root, { recursive: true });
      program = await bundle();
      await writeFile(supervisor, program);
      await provideRipgrep(harnessPrograms);
    },

    // A paused supervisor could not notice that its server has gone for good.
    async close() {
      for (const [id, state] of await list("live")) if (state === "paused") await resume(id);
    },

    async pause(id) {
      await writeFile(pathOf(id, "paused"), "");
      await signal(id, "SIGSTOP");
    },

    async remove(id) {
      await stop(id);
      await rm(join(root, id), { recursive: true, force: true, maxRetries: 5 });
    },

    logs: (id, lines) => tail(pathOf(id, "log"), lines),

    // du complains of files that vanish under it, and still prints the total.
    diskBytes: (id) =>
      new Promise((resolve) => {
        execFile("du", ["-sk", join(root, id)], { timeout: 60_000 }, (_, out) =>
          resolve((Number.parseInt(out, 10) || 0) * 1024),
        );
      }),

    async exportFolder(id, folder) {
      if (!existsSync(pathOf(id, folder))) return undefined;
      const tar = spawn("tar", ["-cf", "-", "-C", pathOf(id, folder), "."], { stdio: ["ignore", "pipe", "ignore"] });
      const archive = tar.stdout.pipe(new PassThrough(), { end: false });
      tar.on("error", (error) => archive.destroy(error));
      // 1 means that a file changed while it was read.
      tar.on("close", (code) =>
        code === 0 || code === 1 ? archive.end() : archive.destroy(new Error(`tar ended with ${code}`)),
      );
      return archive;
    },

    async importFolder(id, folder, archive: Readable) {
      await mkdir(pathOf(id, folder), { recursive: true });
      // tar leaves at the archive's end mark, which can come before the end of the stream.
      const unpack = 'tar -xf - -C "$0" && cat';
      const tar = spawn("sh", ["-c", unpack, pathOf(id, folder)], { stdio: ["pipe", "ignore", "ignore"] });
      const [[code]] = await Promise.all([once(tar, "close"), pipeline(archive, tar.stdin)]);
      if (code !== 0) throw new Error(`tar could not unpack the ${folder} of ${id}`);
    },
  };
}

async function tail(path: string, lines: number): Promise<string> {
  if (!existsSync(path)) return "";
  const start = Math.max(0, (await lstat(path)).size - LOG_TAIL_BYTES);
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(LOG_TAIL_BYTES), 0, LOG_TAIL_BYTES, start);
    return buffer
      .toString("utf8", 0, bytesRead)
      .split(/(?<=\n)/)
      .slice(-lines)
      .join("");
  } finally {
    await file.close();
  }
}
