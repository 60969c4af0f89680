import type { Agent } from "../../../agents/store.ts";
import type { Platform } from "../../../platform/platform.ts";
import { findRun } from "../../../runs/store.ts";
import { type Incoming, readBody } from "../../../sandbox/link/link.ts";
import { FALLBACK_PATH } from "../../../sandbox/link/model-calls.ts";
import { parseObject } from "../json.ts";
import type { Model } from "../model.ts";
import { isOwnModel } from "../own.ts";
import { refuse } from "./answers.ts";
import { createCharges } from "./charges.ts";
import { createExchange, type ExchangeParts } from "./exchange.ts";
import { ownRefusal } from "./refusals.ts";

export type RelayParts = Omit<ExchangeParts, "charges"> & Pick<Platform, "metrics">;

const MAX_REQUEST_BYTES = 32 * 1024 * 1024;
/** What one agent may have the server hold in memory for its model calls. */
const MAX_BYTES_IN_FLIGHT = 2 * MAX_REQUEST_BYTES;
const MAX_CALL_MS = 3_600_000;

/** Admits an agent's model calls: each must be for a run in progress, within its budget, and gets that run's model. */
export function createModelRelay({ metrics, ...parts }: RelayParts) {
  const { db, models, runs } = parts;
  const charges = createCharges(db, metrics);
  const exchange = createExchange({ ...parts, charges });
  const inFlight = new Map<string, number>();

  const deny = ({ stream }: Incoming, cause: string, status?: number) =>
    refuse(stream, ownRefusal("denied", cause), status);

  /** Whichever model the sandbox names, it can only choose between these two. */
  async function modelsFor(agent: Agent, { pathname }: URL) {
    const fallback = await models.fallbackOf(agent);
    if (pathname.startsWith(`/models${FALLBACK_PATH}/`)) return { model: fallback, fallback: undefined };
    return { model: await models.findFor(agent.organizationId, agent.model), fallback };
  }

  async function relay(agent: Agent, request: Incoming, length: number): Promise<void> {
    const { url, headers, stream } = request;
    const run = await findRun(db, agent.id, String(headers["x-run-id"]));
    if (run?.status !== "running") return deny(request, "This call belongs to no run in progress.");
    const modelId = run.model ?? agent.model;
    const { model, fallback } = await modelsFor({ ...agent, model: modelId }, url);
    const obstacle = model
      ? (outdated(model, url) ?? (await charges.overBudget(agent, model)))
      : `The model ${modelId} is no longer set up on this server.`;
    if (!model || obstacle) {
      await runs.endRun(agent.id, run.id, "failed", String(obstacle));
      return deny(request, String(obstacle));
    }

    const asked = parseObject((await readBody(stream, length)).toString());
    if (!asked) return deny(request, "The request is not JSON.");
    const over = new AbortController();
    const end = () => over.abort();
    stream.on("close", end);
    // The sandbox is told of an abort too, but must not be relied on to hang up.
    runs.wait(run, MAX_CALL_MS, over.signal).then(end, end);
    await exchange({ agent, run, model, fallback, asked, request, signal: over.signal });
  }

  return async function serve(agent: Agent, request: Incoming): Promise<void> {
    const length = Number(request.headers["content-length"]);
    if (!(length <= MAX_REQUEST_BYTES)) return deny(request, "The request is larger than 32 MB.", 413);
    const held = () => inFlight.get(agent.id) ?? 0;
    if (held() + length > MAX_BYTES_IN_FLIGHT) return deny(request, "Too many model calls at once.", 429);
    inFlight.set(agent.id, held() + length);
    try {
      await relay(agent, request, length);
    } finally {
      if (held() > length) inFlight.set(agent.id, held() - length);
      else inFlight.delete(agent.id);
    }
  };
}

/** A sandbox learns its model's API when it starts, and a name can pass to another provider's connection after that. */
function outdated({ id, api }: Model, { pathname }: URL): string | undefined {
  if (!isOwnModel(id) || api.path.test(pathname)) return undefined;
  return `${id} has changed its provider since this agent started. Stop the agent, and start it again.`;
}
