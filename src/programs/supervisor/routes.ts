import { pipeline } from "node:stream/promises";
import { type Handler, type Incoming, Refusal, readJson } from "../../sandbox/link/link.ts";
import {
  type Answer,
  type Binding,
  FEATURES,
  type Health,
  type ModelChoice,
  type Prompt,
  type Steer,
} from "../../sandbox/link/protocol.ts";
import type { Asks } from "./asks.ts";
import type { Binder } from "./binder.ts";
import * as files from "./files.ts";
import type { Harness } from "./harness.ts";
import type { Journal } from "./journal.ts";
import { connectToPort, listeningPorts } from "./ports.ts";
import type { Processes } from "./processes.ts";
import type { Runner } from "./runner.ts";

interface Parts {
  bootId: string;
  harness: Harness;
  journal: Journal;
  runner: Runner;
  asks: Asks;
  binder: Binder;
  processes: Processes;
}

const body = <Body>({ stream }: Incoming) => readJson(stream, 30_000) as Promise<Body>;
const text = ({ url }: Incoming, name: string) => url.searchParams.get(name) ?? "";
const number = (request: Incoming, name: string) => Number(text(request, name));
const path = (request: Incoming) => text(request, "path").split("/").filter(Boolean);

/** What the server can ask of the supervisor. Every call but the start of a process is safe to repeat. */
export function createRoutes({ bootId, harness, journal, runner, asks, binder, processes }: Parts): Handler {
  const routes: Record<string, (request: Incoming) => unknown> = {
    async "GET /health"(): Promise<Health> {
      await harness.checkHealth();
      return { bootId, bound: binder.isBound(), activeRuns: runner.activeIds(), features: [...FEATURES] };
    },
    "POST /warm-up": async (request) => binder.warmUp(await body<ModelChoice>(request)),
    "PUT /binding": async (request) => binder.bind(await body<Binding>(request)),

    "PUT /run": async (request) => runner.start(text(request, "id"), await body<Prompt>(request)),
    "DELETE /run": (request) => runner.abort(text(request, "id")),
    "PUT /steer": async (request) => runner.steer(text(request, "id"), await body<Steer>(request)),
    "DELETE /session": (request) => runner.forget(text(request, "id")),
    "PUT /answer": async (request) => asks.answer(text(request, "id"), await body<Answer>(request)),

    "GET /reports"(request) {
      request.stream.respond({ ":status": 200 });
      journal.follow(request.stream, number(request, "after"));
    },
    "DELETE /reports": (request) => journal.acknowledge(number(request, "upTo")),

    "GET /directory": (request) => files.list(path(request), number(request, "offset"), number(request, "limit")),
    "DELETE /file": (request) => files.remove(path(request)),
    async "GET /file"(request) {
      const content = await files.read(path(request));
      try {
        request.stream.respond({ ":status": 200 });
        await pipeline(content, request.stream);
      } finally {
        content.destroy();
      }
    },
    "PUT /upload": (request) =>
      files.upload(text(request, "name"), request.stream, number(request, "size"), number(request, "maxTotal")),

    "POST /process": ({ stream }) => processes.serve(stream),
    "GET /ports": () => listeningPorts(harness.pid),
    "POST /port": (request) => connectToPort(request.stream, number(request, "port")),
  };

  return async (request) => {
    const route = routes[`${request.method} ${request.url.pathname}`];
    if (!route) throw new Refusal(501, "restart_needed", "This sandbox is older than the server. Restart the agent.");
    return route(request);
  };
}
