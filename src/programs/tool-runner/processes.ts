import { type ChildProcess, spawn } from "node:child_process";
import { readFile } from "node:fs/promises";
import type { Duplex } from "node:stream";
import { type CodeCall, MAX_RESULT_BYTES, type Outcome } from "../../sandbox/link/calls.ts";
import { readBody } from "../../sandbox/link/link.ts";

export type Processes = ReturnType<typeof createProcesses>;

/** Started ahead of need, since loading Node.js and the libraries takes far longer than a call. */
const SPARES = 2;
const REFILL_DELAY_MS = 250;
const WEIGH_MS = 50;
/** What a process weighs before it runs any tool code. */
const BASE_MB = 64;
const LOAD_PROGRAM = 'new Function("require", require("fs").readFileSync(0, "utf8"))(require)';
/** With it and no grants, Node.js refuses files, child processes, workers and addons. */
const NO_PERMISSIONS = process.allowedNodeEnvironmentFlags.has("--permission")
  ? "--permission"
  : "--experimental-permission";

/** Buffers lie outside the heap that V8 limits. Zero where there is no /proc. */
async function residentMb({ pid }: ChildProcess): Promise<number> {
  const status = await readFile(`/proc/${pid}/status`, "utf8").catch(() => "");
  return Number(/^RssAnon:\s*(\d+)/m.exec(status)?.[1] ?? 0) / 1024;
}

/** A process serves one call and is then killed, so that nothing of one call reaches the next. */
export function createProcesses(program: string, memoryMb: number, relayPort: number) {
  const alive = new Set<ChildProcess>();
  const outOfMemory = `used more than ${memoryMb} MB of memory`;

  function start() {
    const flags = [NO_PERMISSIONS, "--no-warnings", `--max-old-space-size=${memoryMb}`];
    const child = spawn(process.execPath, [...flags, "-e", LOAD_PROGRAM, String(relayPort)], {
      stdio: ["pipe", "ignore", "ignore", "pipe"],
      env: {},
    });
    alive.add(child);
    child.stdin?.on("error", () => {}).end(program);
    const ending = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(`could not be started (${error.message})`));
      // V8 aborts when its heap is full, and the kernel kills when the sandbox is.
      child.on("exit", (code, signal) => resolve(signal ? outOfMemory : `exited with code ${code} and no result`));
    }).finally(() => alive.delete(child));
    return { child, ending, channel: (child.stdio[3] as Duplex).on("error", () => {}) };
  }

  let spares = Array.from({ length: SPARES }, start);

  function replenish() {
    while (spares.length < SPARES) spares.push(start());
  }

  return {
    /** The outcome, as JSON. */
    async run(call: CodeCall, abandoned: AbortSignal): Promise<Buffer | string> {
      spares = spares.filter(({ child }) => alive.has(child));
      const { child, ending, channel } = spares.shift() ?? start();
      let verdict: Outcome | undefined;
      function stop(error: string, timedOut = false) {
        verdict ??= { error, timedOut };
        child.kill("SIGKILL");
      }

      const deadline = setTimeout(() => stop(`took longer than ${call.timeoutMs / 1000} s`, true), call.timeoutMs);
      const scales = setInterval(async () => {
        // A call that takes this long will not notice a process starting beside it.
        replenish();
        if ((await residentMb(child)) > memoryMb + BASE_MB) stop(outOfMemory);
      }, WEIGH_MS);
      abandoned.addEventListener("abort", () => stop("was abandoned"));
      try {
        channel.end(JSON.stringify(call));
        const written = await readBody(channel, MAX_RESULT_BYTES).catch((error) => {
          if (error.status === 413) stop(`returned more than ${MAX_RESULT_BYTES} bytes`);
        });
        if (written?.length && !verdict) return written;
        const error = await ending;
        return JSON.stringify(verdict ?? { error });
      } finally {
        clearTimeout(deadline);
        clearInterval(scales);
        child.kill("SIGKILL");
        channel.destroy();
        // Starting a process takes the core that the rest of the turn needs, so it waits while a spare is left.
        setTimeout(replenish, spares.length > 0 ? REFILL_DELAY_MS : 2);
      }
    },

    killAll() {
      for (const child of alive) child.kill("SIGKILL");
    },
  };
}
