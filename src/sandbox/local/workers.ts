import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Duplex } from "node:stream";
import type { WorkerSpec, Workers } from "../workers.ts";
import { signalGroup } from "./signals.ts";

interface Worker {
  child: ChildProcessWithoutNullStreams;
  folder: string;
  output: string;
  ended: Promise<unknown>;
  kill(): void;
}

/** Ends the program when its stdin closes, so that a server which is killed leaves nothing in memory. */
const ON_A_LIFELINE = 'exec 3<&0; { read -r _ <&3; kill -9 0; } >/dev/null 2>&1 & exec "$@"';
const KEPT_CHARACTERS = 8000;

/** Runs each worker as a process of this user, in a folder that no other user can open. */
export function localWorkers(): Workers {
  const workers = new Map<string, Worker>();
  // llama.cpp tells a socket from a host by this ending.
  const socketIn = (folder: string) => join(folder, "worker.sock");

  async function launch(spec: WorkerSpec, listens: boolean): Promise<Worker> {
    const folder = await mkdtemp(join(tmpdir(), "hangar-worker-"));
    const command = spec.command({ inContainer: false, file: spec.file?.path ?? "", socket: socketIn(folder) });
    const [program = "", ...args] = listens ? ["/bin/sh", "-c", ON_A_LIFELINE, "sh", ...command] : command;
    // Nothing else of the server's environment: it holds provider keys and the master key.
    const env = listens ? { PATH: process.env.PATH, HOME: folder } : {};
    const child = spawn(program, args, { cwd: listens ? undefined : folder, env, detached: true });
    const ended = once(child, listens ? "close" : "exit").catch(() => {});
    const kill = () => (listens ? void child.stdin.destroy() : signalGroup(Number(child.pid), "SIGKILL"));
    const worker = { child, folder, output: "", ended, kill };
    workers.set(spec.id, worker);
    await once(child, "spawn");
    return worker;
  }

  async function isRunning(id: string) {
    const child = workers.get(id)?.child;
    return child !== undefined && (child.exitCode ?? child.signalCode) === null;
  }

  async function remove(id: string) {
    const worker = workers.get(id);
    if (!worker) return;
    workers.delete(id);
    worker.kill();
    await worker.ended;
    await rm(worker.folder, { recursive: true, force: true });
  }

  return {
    isRunning,
    remove,
    list: async () => [...workers.keys()],
    close: () => Promise.all([...workers.keys()].map(remove)),

    async attach(spec) {
      const { stdin, stdout, stderr } = (await launch(spec, false)).child;
      stderr.resume();
      return Duplex.from({ readable: stdout, writable: stdin });
    },

    async start(spec) {
      if (await isRunning(spec.id)) return;
      await remove(spec.id);
      const worker = await launch(spec, true);
      for (const stream of [worker.child.stdout, worker.child.stderr])
        stream.on("data", (text) => (worker.output = (worker.output + text).slice(-KEPT_CHARACTERS)));
    },

    async connect(id) {
      const worker = workers.get(id);
      if (!worker) throw new Error("it is not running");
      const socket = connect(socketIn(worker.folder));
      await once(socket, "connect");
      return socket;
    },

    async endingOf(id) {
      const worker = workers.get(id);
      await worker?.ended;
      return { outOfMemory: false, exitCode: worker?.child.exitCode ?? null, output: worker?.output ?? "" };
    },
  };
}
