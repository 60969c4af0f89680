import { z } from "zod";
import type { Caller } from "../../accounts/access.ts";
import { chooseScope } from "../../accounts/secrets/scopes.ts";
import { explainUnpriced, limitsOf } from "../../agents/budgets.ts";
import type { NewAgent } from "../../agents/lifecycle.ts";
import { type AgentOptions, optionsSchema } from "../../agents/options.ts";
import type { Agent } from "../../agents/store.ts";
import type { Update } from "../../agents/updates.ts";
import { agentSpecOf, optionsFor, PROMPT_SLOT } from "../../catalog/apps/agent-spec.ts";
import { findAppAgent } from "../../catalog/apps/app-agents.ts";
import { getPersona } from "../../catalog/apps/personas.ts";
import { conflict, invalid } from "../../platform/errors.ts";
import { labelsSchema } from "../../platform/labels.ts";
import { commandSchema } from "../../workspace/commands.ts";
import { checkRepository, repositorySchema } from "../../workspace/git/repository.ts";
import type { Services } from "../services.ts";
import { id, label, optional, prompt } from "./schemas.ts";

type Parts = Pick<Services, "db" | "vault" | "models">;

const modelId = z.string().max(300);

export const newAgentSchema = z
  .object({
    name: label,
    initialPrompt: optional(prompt).describe("The first message, in a new session."),
    hiddenPrompt: optional(prompt).describe("Instructions that the model follows and that no message shows."),
    scopeId: optional(id),
    scope: optional(label).describe("A scope's name, in place of scopeId."),
    model: optional(modelId),
    app: optional(z.union([id, z.int()])).describe(
      "A persona, such as 42_0, whose prompt, tools and settings it gets.",
    ),
    repository: optional(repositorySchema).describe("Cloned into /workspace before the first message."),
    setup: optional(commandSchema).describe("A bash command that runs once, after the clone."),
    labels: optional(labelsSchema),
  })
  .extend(optionsSchema.shape);

const { shape } = optionsSchema;

export const agentChangesSchema = z.strictObject({
  name: label.optional(),
  model: modelId.nullish(),
  hiddenPrompt: prompt.nullish(),
  labels: labelsSchema.nullish(),
  permissions: shape.permissions.nullable(),
  network: shape.network.nullable(),
  resources: shape.resources.nullable(),
  env: shape.env.nullable(),
  timeZone: shape.timeZone.nullable(),
  sleep: shape.sleep.nullable(),
  fallbackModel: shape.fallbackModel.nullable(),
  budgetUsd: shape.budgetUsd.nullable(),
  budgetPeriod: shape.budgetPeriod.nullable(),
});

const PERSONA_PREFIX = `${PROMPT_SLOT}\n\n`;

/** An agent with a persona has a slot for that prompt ahead of its own. */
const wholePrompt = ({ persona }: AgentOptions, own: string) => (persona === undefined ? own : PERSONA_PREFIX + own);

export const ownPrompt = ({ persona }: AgentOptions, whole: string) =>
  persona === undefined ? whole : whole.slice(PERSONA_PREFIX.length);

/** Both models must exist, and have a price if any budget holds the agent. */
async function checkModels(
  { db, models }: Parts,
  agent: Pick<Agent, "id" | "organizationId" | "scopeId" | "model" | "options">,
) {
  const [limit] = await limitsOf(db, agent);
  for (const name of [agent.model, agent.options.fallbackModel]) {
    if (name === undefined) continue;
    const model = await models.choose(agent.organizationId, name);
    if (limit && !model.price) throw invalid("model_has_no_price", explainUnpriced(limit, model.id));
  }
}

export type AgentRequest = Partial<Omit<z.infer<typeof newAgentSchema>, "initialPrompt">>;

/** What a new agent has where its request is silent. `hiddenPrompt` is without a persona's slot. */
export interface Defaults extends Pick<Agent, "name" | "scopeId" | "labels" | "options"> {
  model: string | undefined;
  hiddenPrompt: string;
}

export const blankAgent = (name: string): Defaults => ({
  name,
  scopeId: null,
  labels: {},
  options: {},
  model: undefined,
  hiddenPrompt: "",
});

/** The agent that a request asks for, checked. Its own fields go before its app's, and those before `defaults`. */
export async function resolveAgent(
  parts: Parts,
  caller: Caller,
  agentId: string,
  request: AgentRequest,
  defaults: Defaults,
): Promise<NewAgent & { id: string }> {
  const { db, models } = parts;
  const { organizationId } = caller;
  const { name, hiddenPrompt, scope, scopeId: askedScopeId, model: askedModel, app, labels, ...asked } = request;
  const persona = app === undefined ? undefined : await getPersona(db, organizationId, String(app));
  const ofApp = persona && (await agentSpecOf(parts, persona)).agent;

  const chosenScopeId = await chooseScope(db, organizationId, { scope, scopeId: askedScopeId });
  const scopeId = chosenScopeId ?? ofApp?.scopeId ?? defaults.scopeId;
  const given: AgentOptions = Object.fromEntries(Object.entries(asked).filter(([, value]) => value !== undefined));
  const options = { ...defaults.options, ...given, ...(persona && { effort: undefined, ...optionsFor(persona) }) };
  const namesAnotherSecret = given.repository !== undefined || scopeId !== defaults.scopeId;
  if (options.repository && namesAnotherSecret) await checkRepository(parts, caller, scopeId, options.repository);

  const model = askedModel ?? ofApp?.model ?? defaults.model ?? (await models.defaultFor(organizationId));
  await checkModels(parts, { id: agentId, organizationId, scopeId, model, options });
  return {
    id: agentId,
    name: name ?? defaults.name,
    model: (await models.choose(organizationId, model)).id,
    scopeId,
    labels: labels ?? defaults.labels,
    hiddenPrompt: wholePrompt(options, hiddenPrompt ?? defaults.hiddenPrompt),
    options,
  };
}

/** The next import would undo any other change in silence. */
async function requireOwnSettings({ db }: Parts, agent: Agent, fields: string[]) {
  const refused = fields.filter((field) => field !== "name" && field !== "labels");
  if (refused.length === 0 || !(await findAppAgent(db, agent.id))) return;
  throw conflict(
    "agent_serves_app",
    `This agent takes its settings from its app, so ${refused.join(", ")} cannot be changed here. Import the app again, or give its scope a budget.`,
  );
}

/** The update that a request asks for, checked. Null stands for a field's default. */
export async function resolveUpdate(
  parts: Parts,
  agent: Agent,
  request: z.infer<typeof agentChangesSchema>,
): Promise<Update> {
  await requireOwnSettings(parts, agent, Object.keys(request));
  const { name, model: askedModel, hiddenPrompt, labels, ...asked } = request;
  const options = Object.fromEntries(Object.entries(asked).map(([field, value]) => [field, value ?? undefined]));
  const model =
    askedModel === undefined
      ? undefined
      : (await parts.models.choose(agent.organizationId, askedModel ?? undefined)).id;
  // Only then, so that an agent whose model is gone can still have its rules tightened.
  if (model !== undefined || options.fallbackModel !== undefined || options.budgetUsd !== undefined)
    await checkModels(parts, { ...agent, model: model ?? agent.model, options: { ...agent.options, ...options } });
  return {
    name,
    model,
    hiddenPrompt: hiddenPrompt === undefined ? undefined : wholePrompt(agent.options, hiddenPrompt ?? ""),
    labels: labels === null ? {} : labels,
    options,
  };
}
