import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import type { ServerHttp2Stream } from "node:http2";
import { constants } from "node:os";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../../sandbox/link/link.ts";
import type { ProcessOutput, ProcessRequest, TerminalInput } from "../../sandbox/link/processes.ts";
import type { Mask } from "./mask.ts";
import { places } from "./places.ts";
import { onTerminal, sizeLine } from "./terminal.ts";

export type Processes = ReturnType<typeof createProcesses>;

/** What it left in the background may hold its pipes open. These bound the wait for its last output. */
const LAST_OUTPUT_MS = 200;
const LAST_OUTPUT_BYTES = 1024 * 1024;

const UNMASKED: Omit<Mask, "learn"> = { apply: (text) => text, split: (text) => [text, ""] };

/** Runs the server's commands and terminals, in the environment that the agent's own commands have. */
export function createProcesses(env: NodeJS.ProcessEnv, mask: Mask) {
  const running = new Set<ChildProcess>();

  async function start({ script, args = [], cwd: folder = "", terminal }: ProcessRequest) {
    const cwd = resolve(places.workspace, folder);
    if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory())
      throw new Refusal(400, "not_a_directory", `There is no folder ${folder} to run in.`);
    // Given a socket for input, bash takes itself for a remote shell, and reads .bashrc in place of BASH_ENV.
    const command = ["bash", "--norc", "-c", script, "bash", ...args];
    const [program = "", ...rest] = terminal ? onTerminal(terminal, command) : command;
    const child = spawn(program, rest, { cwd, env, detached: true, stdio: Array(terminal ? 4 : 3).fill("pipe") });
    await once(child, "spawn");
    for (const pipe of child.stdio) pipe?.on("error", () => {});
    running.add(child.on("close", () => running.delete(child)));
    return child;
  }

  async function serve(stream: ServerHttp2Stream): Promise<void> {
    const reader = createInterface(stream).on("error", () => {});
    const lines = reader[Symbol.asyncIterator]();
    const request: ProcessRequest = JSON.parse((await lines.next()).value);
    const child = await start(request);
    const stop = () => killGroup(child);
    if (stream.closed || stream.destroyed) return stop();
    stream.on("close", stop).respond({ ":status": 200 });

    if (request.terminal) type(lines, child).catch(stop);
    else child.stdin?.end(request.stdin);
    // Masking holds back what may be the start of a secret, which on a terminal would be the key just typed.
    const exitCode = await report(child, stream, request.terminal ? UNMASKED : mask);
    stream.off("close", stop);
    stream.end(lineOf({ type: "exit", exitCode }));
  }

  return {
    serve,
    killAll() {
      for (const child of running) killGroup(child);
    },
  };
}

const lineOf = (output: ProcessOutput) => `${JSON.stringify(output)}\n`;

async function type(lines: AsyncIterable<string>, { stdin, stdio }: ChildProcess) {
  for await (const line of lines) {
    const input: TerminalInput = JSON.parse(line);
    if ("text" in input) await new Promise((written) => stdin?.write(input.text, written));
    else (stdio[3] as Writable).write(sizeLine(input));
  }
}

/** Sends the process's output, no faster than it is read, and returns its exit code. */
async function report(child: ChildProcess, stream: Writable, mask: Omit<Mask, "learn">): Promise<number> {
  let exited = false;
  const closed = new Promise((resolve) => child.once("close", resolve));

  const finishers = (["stdout", "stderr"] as const).map((type) => {
    const pipe = (child[type] as Readable).setEncoding("utf8");
    const send = (text: string) => text === "" || stream.destroyed || stream.write(lineOf({ type, text }));
    let held = "";
    function pass(chunk: string) {
      const [safe, rest] = mask.split(held + chunk);
      held = rest;
      if (!send(safe) && (!exited || stream.writableLength > LAST_OUTPUT_BYTES)) pipe.pause();
    }
    pipe.on("data", pass);
    stream.on("drain", () => pipe.resume());
    return () => {
      // Still drained, or a server in the background would die of its next line of log.
      pipe.off("data", pass).resume();
      send(mask.apply(held));
    };
  });

  const [code, signal] = await once(child, "exit");
  exited = true;
  await Promise.race([closed, sleep(LAST_OUTPUT_MS).then(() => new Promise(setImmediate))]);
  for (const finish of finishers) finish();
  return code ?? 128 + constants.signals[signal as NodeJS.Signals];
}

function killGroup({ pid }: ChildProcess) {
  try {
    if (pid) process.kill(-pid, "SIGKILL");
  } catch {
    // The group has ended already.
  }
}
