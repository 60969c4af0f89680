import { z } from "zod";
import { createSlots } from "../../platform/concurrency.ts";
import { HangarError, messageOf, unavailable } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";
import { type CodeCall, MAX_RESULT_BYTES, type Outcome } from "../link/calls.ts";
import { accepted, type Link, openLink, readBody } from "../link/link.ts";
import { connectTunnel, targetOf } from "../link/tunnel.ts";
import type { Runtime } from "../runtime.ts";
import { runnerPrograms } from "./programs.ts";

export type Runners = Awaited<ReturnType<typeof createRunners>>;

interface Parts extends Pick<Platform, "settings" | "log" | "addresses"> {
  runtime: Pick<Runtime, "workers">;
}

interface Runner {
  link?: Promise<Link> | undefined;
  inTurn: ReturnType<typeof createSlots>;
  calls: number;
  idle?: NodeJS.Timeout;
}

const CALLS_AT_ONCE = 8;
const MAX_CALLS = 500;
/** For Node.js itself, in each call's process and in the spare ones. */
const OVERHEAD_MB = 128;
/** The runner enforces a call's deadline. One that is this much later with its answer is broken. */
const GRACE_MS = 15_000;

const outcomeSchema = z.union([
  z.object({ error: z.string(), timedOut: z.boolean().optional() }),
  z.object({ result: z.unknown() }),
]);

/** One sandbox for each organization's tool code, started by its first call and removed when idle. */
export async function createRunners({ settings, log, addresses, runtime }: Parts) {
  const { HANGAR_TOOL_MEMORY_MB: memoryMb } = settings;
  const workers = runtime.workers("runner");
  const runners = new Map<number, Runner>();
  const removals = new Set<Promise<unknown>>();
  let closed = false;

  async function start(): Promise<Link> {
    if (closed) throw new Error("the server is stopping");
    const programs = await runnerPrograms();
    const id = newId("runner");
    const transport = await workers.attach({
      id,
      memoryMb: CALLS_AT_ONCE * (memoryMb + OVERHEAD_MB),
      cpus: settings.HANGAR_AGENT_CPUS,
      command: ({ inContainer }) => [inContainer ? "node" : process.execPath, "-e", programs.runner],
    });
    const link = openLink(transport, "server", (request) =>
      connectTunnel(addresses, targetOf(request), request.stream),
    );
    const removal = link.closed
      .then(() => workers.remove(id))
      .catch((err) => log.warn({ err }, "could not remove a tool runner"))
      .finally(() => removals.delete(removal));
    removals.add(removal);
    await post(link, `/program?memoryMb=${memoryMb}`, programs.call, settings.HANGAR_START_SECONDS * 1000);
    return link;
  }

  async function removeLeftovers() {
    await Promise.all((await workers.list()).map(workers.remove));
  }

  function linkTo(runner: Runner): Promise<Link> {
    if (runner.link) return runner.link;
    const link = (runner.link = start());
    const forget = () => runner.link === link && (runner.link = undefined);
    link.then(({ closed }) => closed).then(forget, forget);
    return link;
  }

  async function stop(runner: Runner) {
    const { link } = runner;
    runner.link = undefined;
    clearTimeout(runner.idle);
    (await link?.catch(() => undefined))?.close("it was stopped");
  }

  async function perform(runner: Runner, call: CodeCall, signal?: AbortSignal): Promise<Outcome> {
    signal?.throwIfAborted();
    let reply: Buffer;
    try {
      reply = await post(await linkTo(runner), "/calls", JSON.stringify(call), call.timeoutMs + GRACE_MS, signal);
    } catch (error) {
      signal?.throwIfAborted();
      throw unavailable("runner_failed", `The sandbox for tool code failed (${messageOf(error)}). Try again.`);
    }
    try {
      return outcomeSchema.parse(JSON.parse(reply.toString()));
    } catch {
      return { error: "ended without a whole result" };
    }
  }

  return {
    async run(organizationId: number, call: CodeCall, signal?: AbortSignal): Promise<Outcome> {
      const runner = runners.get(organizationId) ?? { inTurn: createSlots(CALLS_AT_ONCE), calls: 0 };
      runners.set(organizationId, runner);
      if (runner.calls >= MAX_CALLS) {
        throw new HangarError(429, "too_many_calls", `An organization may have ${MAX_CALLS} tool calls in progress.`);
      }
      runner.calls++;
      clearTimeout(runner.idle);
      const outcome = runner
        .inTurn(() => perform(runner, call, signal))
        .finally(() => {
          if (--runner.calls > 0) return;
          runner.idle = setTimeout(() => stop(runner), settings.HANGAR_TOOL_IDLE_SECONDS * 1000).unref();
        });
      return signal ? unlessAborted(outcome, signal) : outcome;
    },

    open: () => removeLeftovers().catch((err) => log.warn({ err }, "could not remove old tool runners")),

    async close() {
      closed = true;
      await Promise.all([...runners.values()].map(stop));
      await Promise.all(removals);
    },
  };
}

/** Closes a link that fails or falls silent, so that the next call gets a new runner. */
async function post(link: Link, path: string, body: string, timeoutMs: number, signal?: AbortSignal): Promise<Buffer> {
  const silence = setTimeout(() => link.close("it stopped answering"), timeoutMs);
  try {
    const send = (stream: NodeJS.WritableStream) => stream.end(body);
    const reply = await accepted(await link.open({ method: "POST", path, send, timeoutMs, signal }));
    return await readBody(reply.body, MAX_RESULT_BYTES);
  } catch (error) {
    if (!signal?.aborted) link.close(messageOf(error));
    throw error;
  } finally {
    clearTimeout(silence);
  }
}

/** Lets a caller leave while its call still waits for a turn, or for the sandbox to start. */
function unlessAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const leave = () => reject(signal.reason);
    signal.addEventListener("abort", leave);
    if (signal.aborted) leave();
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", leave));
  });
}
