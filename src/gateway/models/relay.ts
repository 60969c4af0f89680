import { once } from "node:events";
import type { ServerHttp2Stream } from "node:http2";
import { Counter } from "prom-client";
import { isDeniedOutright } from "../../agents/policy.ts";
import type { Agent } from "../../agents/store.ts";
import type { Runs } from "../../runs/runs.ts";
import { findRun, type Run } from "../../runs/store.ts";
import { recordUsage, type Tokens, totalUsage } from "../../runs/usage.ts";
import { type Incoming, readBody } from "../../sandbox/link/link.ts";
import type { Director } from "../personas/director.ts";
import { type Json, objectOf, parseJson, toolNameOf } from "./dialects.ts";
import { createMeter } from "./meter.ts";
import type { Model, Models } from "./models.ts";
import { isOwnModel } from "./own.ts";
import { costOf } from "./prices.ts";
import { createUpstream, failure, type Outcome, type UpstreamParts } from "./upstream.ts";

const MAX_REQUEST_BYTES = 32 * 1024 * 1024;
/** What one agent may have the server hold in memory for its model calls. */
const MAX_BYTES_IN_FLIGHT = 2 * MAX_REQUEST_BYTES;
const MAX_CALL_MS = 3_600_000;
const CUT = "The model's stream was cut before the reply was complete.";

/** Carries an agent's model calls: it picks the model, adds the key, enforces the budget, and meters the reply. */
export function createModelRelay(platform: UpstreamParts, models: Models, runs: Runs, direct: Director) {
  const { db, metrics } = platform;
  const upstream = createUpstream(platform);
  const inFlight = new Map<string, number>();
  const registers = [metrics];
  const calls = new Counter({
    name: "hangar_model_calls_total",
    help: "Model calls by outcome",
    labelNames: ["status"],
    registers,
  });
  const counted = new Counter({
    name: "hangar_model_tokens_total",
    help: "Tokens by kind",
    labelNames: ["kind"],
    registers,
  });

  async function relay(agent: Agent, { url, headers, stream }: Incoming, length: number): Promise<void> {
    const run = await findRun(db, agent.id, String(headers["x-run-id"]));
    if (run?.status !== "running") return refuse(stream, failure(400, "This call belongs to no run in progress."));
    const model = await models.findFor(agent.organizationId, agent.model);
    const obstacle = model
      ? (outdated(model, url) ?? (await overBudget(agent, model)))
      : `The model ${agent.model} is no longer set up on this server.`;
    if (!model || obstacle) {
      await runs.endRun(agent.id, run.id, "failed", String(obstacle));
      return refuse(stream, failure(400, String(obstacle)));
    }

    const asked = parseJson((await readBody(stream, length)).toString());
    if (!asked) return refuse(stream, failure(400, "The request is not JSON."));
    const body = shape(objectOf(asked), agent, model);
    const over = new AbortController();
    const end = () => over.abort();
    stream.on("close", end);
    // The sandbox is told of an abort too, but must not be relied on to hang up.
    runs.wait(run, MAX_CALL_MS, over.signal).then(end, end);

    const outcome = await direct(agent, run, model, body, (sent) => upstream.call(model, sent, headers, over.signal));
    calls.inc({ status: outcome.ok ? 200 : outcome.status });
    if (!outcome.ok) return refuse(stream, outcome);
    await pass(
      outcome.chunks,
      stream,
      createMeter(model.dialect, length),
      (tokens) => charge(agent, run, model, tokens),
      over.signal,
    );
  }

  async function overBudget({ id, organizationId, options: { budgetUsd } }: Agent, model: Model) {
    if (budgetUsd === undefined) return undefined;
    if (!model.price) return `The agent has a budget, and ${model.id} has no price. Give it one in config/prices.json.`;
    const spent = (await totalUsage(db, organizationId, { agentId: id })).cost ?? 0;
    return spent >= budgetUsd ? `The agent has spent $${spent} of its budget of $${budgetUsd}.` : undefined;
  }

  async function charge({ id: agentId, organizationId }: Agent, run: Run, model: Model, tokens: Tokens) {
    const cost = model.price ? costOf(model.price, tokens) : null;
    await recordUsage(db, {
      organizationId,
      agentId,
      sessionId: run.sessionId,
      runId: run.id,
      model: model.id,
      ...tokens,
      cost,
    });
    for (const [kind, count] of Object.entries(tokens)) counted.inc({ kind }, count);
  }

  return {
    close: upstream.close,

    async serve(agent: Agent, request: Incoming): Promise<void> {
      const length = Number(request.headers["content-length"]);
      if (!(length <= MAX_REQUEST_BYTES))
        return refuse(request.stream, failure(413, "The request is larger than 32 MB."));
      const held = () => inFlight.get(agent.id) ?? 0;
      if (held() + length > MAX_BYTES_IN_FLIGHT)
        return refuse(request.stream, failure(429, "Too many model calls at once."));
      inFlight.set(agent.id, held() + length);
      try {
        await relay(agent, request, length);
      } finally {
        if (held() > length) inFlight.set(agent.id, held() - length);
        else inFlight.delete(agent.id);
      }
    },
  };
}

/** A sandbox learns its model's API when it starts, and a name can pass to another provider's connection after that. */
function outdated({ id, dialect }: Model, { pathname }: URL): string | undefined {
  if (!isOwnModel(id) || `/models${dialect.path}`.startsWith(pathname)) return undefined;
  return `${id} has changed its provider since this agent started. Stop the agent, and start it again.`;
}

/** Whatever the sandbox asks for, it gets its agent's model, and no word of tools that it may never use. */
function shape(body: Json, agent: Agent, model: Model): Json {
  const shaped = { ...body, ...model.dialect.required, model: model.remoteId };
  if (!Array.isArray(body.tools)) return shaped;
  const tools = body.tools.filter(
    (tool) => !isDeniedOutright(agent.options.permissions ?? {}, String(toolNameOf(tool))),
  );
  return tools.length > 0 ? { ...shaped, tools } : { ...shaped, tools: undefined, tool_choice: undefined };
}

function refuse(stream: ServerHttp2Stream, outcome: Outcome): void {
  if (outcome.ok || stream.destroyed) return;
  const fault = encodeURIComponent(outcome.fault.toWellFormed());
  stream.respond({
    ":status": outcome.status,
    ...outcome.headers,
    "content-type": "application/json",
    "x-fault": fault,
  });
  stream.end(outcome.body).resume();
}

async function pass(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  stream: ServerHttp2Stream,
  meter: ReturnType<typeof createMeter>,
  record: (tokens: Tokens) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  let recorded: Promise<void> | undefined;
  const recordOnce = () => (recorded ??= record(meter.tokens()));
  try {
    stream.respond({ ":status": 200, "content-type": "text/event-stream" }, { waitForTrailers: true });
    stream.on("wantTrailers", () =>
      stream.sendTrailers(meter.isComplete() ? { "x-whole": "1" } : { "x-fault": encodeURIComponent(CUT) }),
    );
    for await (const chunk of chunks) {
      meter.feed(chunk);
      // Before the last chunk is passed on, so that the cost is on record by the time the run can end.
      if (meter.isSettled()) await recordOnce();
      if (!stream.write(chunk)) await once(stream, "drain", { signal });
    }
  } catch {
    // The trailer tells the sandbox that the reply is not whole.
  }
  await recordOnce();
  stream.end();
}
