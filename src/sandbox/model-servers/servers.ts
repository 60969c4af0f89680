import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Dispatcher } from "undici";
import { createTurns } from "../../platform/concurrency.ts";
import { badGateway, conflict } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Runtime } from "../runtime.ts";
import type { Workers } from "../workers.ts";
import { llamaWorker, type ModelSpec, whyItEnded } from "./llama.ts";

export type ModelServers = ReturnType<typeof createModelServers>;

interface Parts extends Pick<Platform, "settings" | "log"> {
  runtime: Pick<Runtime, "workers" | "isolates">;
}

const LOAD_MINUTES = 10;
const POLL_MS = 250;
const HEALTH_DEADLINE_MS = 10_000;
const NO_SANDBOX = "The local runtime has no sandbox: this model's server runs on the server's machine, as its user.";

/** It means something only to the dispatcher that `reach` gives. */
export const urlOfServer = (id: string) => `http://${id}`;

async function connectionsTo(workers: Workers): Promise<Dispatcher> {
  const { Agent } = await import("undici");
  return new Agent({
    pipelining: 0,
    connect: ({ hostname }, done) =>
      void workers.connect(hostname).then(
        (stream) => done(null, stream as Socket),
        (error) => done(error, null),
      ),
  });
}

/** One llama.cpp server for each deployed model. One that has died is started again by the next call to it. */
export function createModelServers({ settings, log, runtime }: Parts) {
  const workers = runtime.workers("model-server");
  const wanted = new Set<string>();
  const loaded = new Set<string>();
  const turns = createTurns();
  const closing = new AbortController();
  let connections: Promise<Dispatcher> | undefined;
  const dispatcher = () => (connections ??= connectionsTo(workers));

  async function isHealthy(id: string): Promise<boolean> {
    const { request } = await import("undici");
    const options = { dispatcher: await dispatcher(), signal: AbortSignal.timeout(HEALTH_DEADLINE_MS) };
    return request(`${urlOfServer(id)}/health`, options).then(
      ({ statusCode, body }) => body.dump().then(() => statusCode === 200),
      () => false,
    );
  }

  async function load(spec: ModelSpec, signal: AbortSignal): Promise<void> {
    const { id } = spec;
    signal.throwIfAborted();
    if (!wanted.has(id)) throw conflict("model_not_deployed", "The model is no longer deployed.");
    if (loaded.has(id) && (await workers.isRunning(id))) return;
    loaded.delete(id);
    await workers.start(llamaWorker(spec, settings), signal);
    for (const deadline = Date.now() + LOAD_MINUTES * 60_000; !(await isHealthy(id)); ) {
      if (!(await workers.isRunning(id))) {
        const reason = whyItEnded(await workers.endingOf(id), spec);
        throw badGateway("model_failed", `The model's server ended:\n${reason}`);
      }
      if (Date.now() > deadline) throw badGateway("model_failed", `The model did not load in ${LOAD_MINUTES} minutes.`);
      await sleep(POLL_MS, undefined, { signal });
    }
    loaded.add(id);
  }

  const ready = (spec: ModelSpec, signal = closing.signal) => turns.take(spec.id, () => load(spec, signal));

  function stop(id: string): Promise<void> {
    wanted.delete(id);
    return turns.take(id, () => workers.remove(id).finally(() => loaded.delete(id)));
  }

  return {
    stop,
    warnings: runtime.isolates ? [] : [NO_SANDBOX],
    reach: (spec: ModelSpec): Promise<Dispatcher> => ready(spec).then(dispatcher),

    /** Resolves once the model answers. */
    async start(spec: ModelSpec, signal: AbortSignal): Promise<void> {
      const most = settings.HANGAR_MAX_DEPLOYED_MODELS;
      if (!wanted.has(spec.id) && wanted.size >= most)
        throw conflict("too_many_models", `This server runs at most ${most} models (HANGAR_MAX_DEPLOYED_MODELS).`);
      wanted.add(spec.id);
      await ready(spec, signal);
    },

    /** At start: these models load in the background, and any other server is removed. */
    async resume(specs: ModelSpec[]): Promise<void> {
      const warn = (err: unknown) => closing.signal.aborted || log.warn({ err }, "could not restore a model's server");
      for (const { id } of specs) wanted.add(id);
      for (const spec of specs) ready(spec).catch(warn);
      const removeStrays = (ids: string[]) => Promise.all(ids.filter((id) => !wanted.has(id)).map(stop));
      await workers.list().then(removeStrays).catch(warn);
    },

    async close() {
      closing.abort();
      await (await connections)?.destroy();
      await turns.drained();
      await workers.close();
    },
  };
}
