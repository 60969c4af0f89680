import type { Agent } from "../../agents/store.ts";
import { PROMPT_SLOT } from "../../catalog/apps/agent-spec.ts";
import { findAppAgent } from "../../catalog/apps/app-agents.ts";
import type { Persona } from "../../catalog/apps/personas.ts";
import { instructionsOf, TOOL_PREFIX, toolkitOf } from "../../catalog/apps/toolkit.ts";
import { isValues } from "../../catalog/tools/fields.ts";
import { askPolicyOf } from "../../runs/ask-policy.ts";
import type { Run } from "../../runs/store.ts";
import { countModelCalls } from "../../runs/usage.ts";
import { CALL_STAMP } from "../../sandbox/link/stamp.ts";
import { chatCompletions, type Json, toolNameOf } from "../models/dialects.ts";
import type { Model } from "../models/models.ts";
import { failure, type Outcome } from "../models/upstream.ts";
import type { ToolParts } from "../tools/calls.ts";
import { stamped, withoutStamp } from "../tools/stamps.ts";
import { type Exhibit, showExhibits, withholdQuestions } from "./exhibits.ts";
import { type Format, formatOf } from "./formats.ts";
import { parseObject, rewriteEvents } from "./rewrite.ts";

export type Director = ReturnType<typeof createDirector>;
export type DirectorParts = ToolParts & {
  /** Undefined for a run that did not come through the Agent Protocol. */
  protocol: { exhibitsOf(runId: string): Promise<Exhibit[] | undefined> };
};
type Send = (body: Json) => Promise<Outcome>;

/** Without a workspace there is no long job to do, and more rounds than this are a loop. */
const ROUNDS_WITHOUT_WORKSPACE = 50;
/** Past its limit, a run gets a few calls in which its sub-agents, and then it, can answer. */
const CLOSING_CALLS = 3;
const LAST_WORD = "You have used all of your tool calls for this message. Answer now, with what you have.";

const isOurs = (name: unknown) => String(name).startsWith(TOOL_PREFIX);

/** Applies a persona to each model call of its runs. The sandbox holds none of it, so a new import needs no restart. */
export function createDirector(parts: DirectorParts) {
  const { db, vault, apps, runs } = parts;
  const withoutEffort = new Set<string>();

  async function stop({ agentId, id }: Run, cause: string): Promise<Outcome> {
    await runs.endRun(agentId, id, "failed", cause);
    return failure(400, cause);
  }

  /** OpenCode sets the effort of the models that it knows. Whether a custom one takes it shows only by trying. */
  async function sendWithEffort({ options: { effort } }: Agent, model: Model, body: Json, send: Send) {
    const isUnknown = model.id.startsWith("custom/") && model.dialect === chatCompletions;
    if (!effort || !isUnknown || withoutEffort.has(model.id)) return send(body);
    const first = await send({ ...body, reasoning_effort: effort });
    if (first.ok || ![400, 422].includes(first.status)) return first;
    const second = await send(body);
    if (second.ok) withoutEffort.add(model.id);
    return second;
  }

  return async function direct(agent: Agent, run: Run, model: Model, body: Json, send: Send): Promise<Outcome> {
    if (agent.options.persona === undefined) return send(body);
    const persona = await apps.personaOf(agent, run.createdAt);
    if (!persona) return stop(run, `This agent's app or persona (${agent.options.persona}) no longer exists.`);

    const isChat = (await findAppAgent(db, agent.id))?.workspace === "none";
    const limit = persona.settings?.maxIterations ?? (isChat ? ROUNDS_WITHOUT_WORKSPACE : Infinity);
    const left = limit - (await countModelCalls(db, run.id));
    if (left <= -CLOSING_CALLS) return stop(run, `The model went on calling tools past maxIterations (${limit}).`);

    const format = formatOf(model.dialect);
    instruct(format, body, [await instructionsOf(parts, persona), ...(left > 0 ? [] : [LAST_WORD])], isChat);
    forgetStamps(format, body);
    const exhibits = await parts.protocol.exhibitsOf(run.id);
    if (exhibits) showExhibits(model, body, exhibits);
    if (askPolicyOf(run).question === "nobody") withholdQuestions(body);
    await offerTools(parts, persona, body);
    if (left <= 0 && body.tools) body.tool_choice = format.noTools;

    const outcome = await sendWithEffort(agent, model, body, send);
    if (!outcome.ok || left <= 0) return outcome;
    const key = await vault.organizationKey(agent.organizationId);
    function stamp(name: unknown, json: string): string {
      const input = parseObject(json.trim() || "{}");
      return input ? JSON.stringify(stamped(key, run.id, String(name), input)) : json;
    }
    return { ok: true, chunks: rewriteEvents(outcome.chunks, format.stamping({ isOurs, stamp })) };
  };
}

/** `alone` drops OpenCode's own prompt, which is all about code and tools that a chat does not have. */
function instruct(format: Format, body: Json, paragraphs: string[], alone: boolean): void {
  const prompt = paragraphs.join("\n\n");
  for (const [holder, key] of format.instructions(body)) {
    const text = String(holder[key]);
    if (!text.includes(PROMPT_SLOT)) continue;
    const today = `Today is ${new Date().toISOString().slice(0, 10)} (UTC).`;
    holder[key] = alone ? `${prompt}\n\n${today}` : text.replace(PROMPT_SLOT, () => prompt);
  }
}

/** The model sees its earlier calls as it wrote them. */
function forgetStamps(format: Format, body: Json): void {
  for (const [holder, key] of format.inputs(body)) {
    const given = holder[key];
    const input = typeof given === "string" && given.includes(CALL_STAMP) ? parseObject(given) : given;
    if (isValues(input)) holder[key] = input === given ? withoutStamp(input) : JSON.stringify(withoutStamp(input));
  }
}

/** The sandbox may also know the tools of another import of the app. */
async function offerTools(parts: ToolParts, persona: Persona, body: Json): Promise<void> {
  if (!Array.isArray(body.tools)) return;
  const own = new Set<unknown>((await toolkitOf(parts, persona)).map(({ name }) => TOOL_PREFIX + name));
  const tools = body.tools.filter((tool) => !isOurs(toolNameOf(tool)) || own.has(toolNameOf(tool)));
  Object.assign(body, tools.length > 0 ? { tools } : { tools: undefined, tool_choice: undefined });
}
