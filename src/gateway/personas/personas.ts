import { timeZoneOf } from "../../agents/binding.ts";
import type { Agent } from "../../agents/store.ts";
import { PROMPT_SLOT } from "../../catalog/apps/agent-spec.ts";
import { findAppAgent } from "../../catalog/apps/app-agents.ts";
import { instructionsOf, TOOL_PREFIX, toolkitOf } from "../../catalog/apps/toolkit.ts";
import { askPolicyOf } from "../../runs/ask-policy.ts";
import type { Run } from "../../runs/store.ts";
import { countModelCalls } from "../../runs/usage.ts";
import { CALL_STAMP } from "../../sandbox/link/stamp.ts";
import type { Attachment, CallChange, Requests } from "../models/apis/api.ts";
import type { Json } from "../models/json.ts";
import type { Limits } from "../models/limits.ts";
import type { Model } from "../models/model.ts";
import type { ToolParts } from "../tools/calls.ts";
import { stamped, withoutStamp } from "../tools/stamps.ts";
import { showAttachments } from "./attachments.ts";

export type ApplyPersona = ReturnType<typeof createPersonas>;

export interface PersonaParts extends Omit<ToolParts, "log" | "runs"> {
  /** Undefined for a run that has no way to bring any. */
  attachmentsOf(runId: string): Promise<Attachment[] | undefined>;
}

interface Call {
  agent: Agent;
  run: Run;
  model: Model;
  limits: Limits;
  body: Json;
}

/** Without a workspace there is no long job to do, and more rounds than this are a loop. */
const ROUNDS_WITHOUT_WORKSPACE = 50;
/** Past its limit, a run gets a few calls in which its sub-agents, and then it, can answer. */
const CLOSING_CALLS = 3;
const LAST_WORD = "You have used all of your tool calls for this message. Answer now, with what you have.";

const isOurs = (name: string) => name.startsWith(TOOL_PREFIX);

/**
 * Applies a persona to each model call of its runs. The sandbox holds none of it, so a new import needs no restart.
 * It changes the request, and gives the changes for the reply, or else why the run cannot go on.
 */
export function createPersonas({ attachmentsOf, apps, vault, ...catalog }: PersonaParts) {
  const { db } = catalog;

  return async function apply({
    agent,
    run,
    model,
    limits,
    body,
  }: Call): Promise<{ changes: CallChange[] } | { obstacle: string }> {
    if (agent.options.persona === undefined) return { changes: [] };
    const persona = await apps.personaOf(agent, run.createdAt);
    if (!persona) return { obstacle: `This agent's app or persona (${agent.options.persona}) no longer exists.` };

    const isChat = (await findAppAgent(db, agent.id))?.workspace === "none";
    const limit = persona.settings?.maxIterations ?? (isChat ? ROUNDS_WITHOUT_WORKSPACE : Infinity);
    const left = limit - (await countModelCalls(db, run.id));
    if (left <= -CLOSING_CALLS) return { obstacle: `The model went on calling tools past maxIterations (${limit}).` };

    const { request } = model.api;
    instruct(
      request,
      body,
      [await instructionsOf(catalog, persona), ...(left > 0 ? [] : [LAST_WORD])],
      isChat ? todayIn(await timeZoneOf(db, agent)) : undefined,
    );
    forgetStamps(request, body);
    showAttachments(request, body, (await attachmentsOf(run.id)) ?? [], limits.images);
    // The harness sets the effort of the models that it knows.
    if (agent.options.effort && model.id.startsWith("custom/")) body.reasoning_effort = agent.options.effort;

    // The sandbox may also know the tools of another import of the app.
    const own = new Set((await toolkitOf(catalog, persona)).map(({ name }) => TOOL_PREFIX + name));
    request.keepTools(body, (name) => !isOurs(name) || own.has(name));
    // With nobody to answer an ask, the model puts its question in its reply.
    if (askPolicyOf(run).question === "nobody") request.keepTools(body, (name) => name !== "question");
    if (left <= 0) {
      request.forbidTools(body);
      return { changes: [] };
    }

    const key = await vault.organizationKey(agent.organizationId);
    return { changes: [{ wants: isOurs, apply: (name, input) => stamped(key, run.id, name, input) }] };
  };
}

const todayIn = (timeZone: string) => `Today is ${new Date().toLocaleDateString("en-CA", { timeZone })} (${timeZone}).`;

/** A chat is told `today` in place of the harness's own prompt, which is all about code and tools that it does not have. */
function instruct(request: Requests, body: Json, paragraphs: string[], today: string | undefined): void {
  const prompt = paragraphs.join("\n\n");
  for (const { by, value, replace } of request.contents(body)) {
    if (by !== "instructions" || !value.includes(PROMPT_SLOT)) continue;
    replace(today ? `${prompt}\n\n${today}` : value.replace(PROMPT_SLOT, () => prompt));
  }
}

/** The model sees its earlier calls as it wrote them. */
function forgetStamps(request: Requests, body: Json): void {
  for (const { name, input } of request.calls(body)) {
    const given = isOurs(name) ? input.get() : undefined;
    if (given && CALL_STAMP in given) input.set(withoutStamp(given));
  }
}
