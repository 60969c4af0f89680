import type { Agent } from "../../../agents/store.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { EventData } from "../../../runs/event-types.ts";
import { promptOf } from "../../../runs/messages.ts";
import type { Runs } from "../../../runs/runs.ts";
import type { Run } from "../../../runs/store.ts";
import type { Incoming } from "../../../sandbox/link/link.ts";
import type { ModelServers } from "../../../sandbox/model-servers/servers.ts";
import type { ApplyPersona } from "../../personas/personas.ts";
import type { Json } from "../json.ts";
import type { Endpoint, Model } from "../model.ts";
import type { Models } from "../models.ts";
import { createRecent } from "../recent.ts";
import { pass, refuse } from "./answers.ts";
import type { Charges } from "./charges.ts";
import { mapFieldNames } from "./field-names.ts";
import { fitting } from "./fitting.ts";
import { leavingOut } from "./leaving-out.ts";
import { ownRefusal } from "./refusals.ts";
import { retrying } from "./retries.ts";
import { loadNotes } from "./session-notes.ts";
import { keepExtras, restoreExtras, shape } from "./shaping.ts";
import { callModel, type Send } from "./upstream.ts";

export interface ExchangeParts extends Pick<Platform, "db" | "log" | "settings"> {
  models: Models;
  modelServers: ModelServers;
  runs: Runs;
  charges: Charges;
  applyPersona: ApplyPersona;
}

export interface ModelCall {
  agent: Agent;
  run: Run;
  model: Model;
  /** The model that can take over if this one is down. */
  fallback: Model | undefined;
  asked: Json;
  request: Incoming;
  signal: AbortSignal;
}

/** For this long after a model was given up on, an agent that has a fallback tries it just once. */
const OUTAGE_MS = 60_000;
const REMEMBERED = 10_000;

/** Makes one model call for a sandbox, and absorbs what the provider does oddly. */
export function createExchange({
  db,
  log,
  settings,
  models,
  modelServers,
  runs,
  charges,
  applyPersona,
}: ExchangeParts) {
  const outages = createRecent<true>(REMEMBERED, OUTAGE_MS);
  const fallenBack = createRecent<true>(REMEMBERED);
  const outageOf = ({ agent, model }: ModelCall) => `${agent.organizationId} ${model.id}`;

  const dispatcherFor = (endpoint: Endpoint) =>
    typeof endpoint.via === "object" ? modelServers.reach(endpoint.via) : models.dispatcherFor(endpoint);

  function tell<Type extends "model.retrying" | "model.fallback">(
    { agentId, sessionId, id }: Run,
    type: Type,
    data: EventData[Type],
  ) {
    return runs.log
      .write(agentId, async ({ emit }) => emit(type, { sessionId, runId: id }, data))
      .catch((err) => log.warn({ err, agentId }, "could not store a model's event"));
  }

  function sendPatiently(call: ModelCall): Send {
    const { agent, run, model, fallback, request, signal } = call;
    const silenceMs = settings.HANGAR_MODEL_SILENCE_SECONDS * 1000;
    const sendOnce: Send = async (body) => {
      const outcome = await callModel({ model, body, headers: request.headers, dispatcherFor, silenceMs, signal });
      charges.countCall("reply" in outcome ? 200 : outcome.refusal.status);
      if ("refusal" in outcome && outcome.meter) await charges.charge(agent, run, model, outcome.meter);
      return outcome;
    };
    const forMs = fallback && outages.get(outageOf(call)) ? 0 : settings.HANGAR_MODEL_RETRY_SECONDS * 1000;
    return retrying(sendOnce, {
      forMs,
      signal,
      onWait: (wait) => tell(run, "model.retrying", { model: model.id, ...wait }),
    });
  }

  async function noteOutage(call: ModelCall, reason: string) {
    const { run, model, fallback, signal } = call;
    if (signal.aborted) return;
    outages.set(outageOf(call), true);
    if (!fallback || fallenBack.get(run.id)) return;
    fallenBack.set(run.id, true);
    await tell(run, "model.fallback", { from: model.id, to: fallback.id, reason });
  }

  return async function exchange(call: ModelCall): Promise<void> {
    const { agent, run, model, signal } = call;
    const [{ stream }, { request }, { organizationId }] = [call.request, model.api, agent];
    const limits = await models.findings.limitsOf(organizationId, model);
    const notes = await loadNotes(db, run.sessionId);

    const body = shape(request, call.asked, agent);
    const persona = await applyPersona({ agent, run, model, limits, body });
    if ("obstacle" in persona) {
      await runs.endRun(agent.id, run.id, "failed", persona.obstacle);
      return refuse(stream, ownRefusal("denied", persona.obstacle));
    }
    const realNames = mapFieldNames(request, body);
    restoreExtras(request, body, notes);

    const prompt = () => promptOf(db, run);
    const fitted = fitting(sendPatiently(call), { model, organizationId, findings: models.findings, prompt });
    const outcome = await leavingOut(fitted, { request, notes, prompt })(body);
    if ("refusal" in outcome) {
      const { kind, fault } = outcome.refusal;
      if (kind === "busy" || kind === "spent") await noteOutage(call, fault);
      return refuse(stream, outcome.refusal);
    }

    outages.delete(outageOf(call));
    const { reply } = outcome;
    async function settle() {
      await charges.charge(agent, run, model, reply.meter);
      await keepExtras(notes, reply.extras);
    }
    await pass(stream, { model, reply, changes: [realNames, ...persona.changes], settle, signal });
  };
}
