import { z } from "zod";
import { inputFieldsOf } from "../../../../catalog/tools/call.ts";
import { FIELD_TYPES, type Fields, isNeeded } from "../../../../catalog/tools/fields.ts";
import { providersIn } from "../../../../catalog/tools/oauth/provider.ts";
import type { Member, Tool, ToolFunction, Trigger } from "../../../../catalog/tools/store.ts";
import { TRIGGER_STATUSES } from "../../../../catalog/triggers/triggers.ts";
import { RUN_STATUSES, type Step, type WorkflowRun } from "../../../../catalog/workflows/runs.ts";
import type { Workflow } from "../../../../catalog/workflows/store.ts";
import type { Services } from "../../../services.ts";
import { iso, time } from "../../schemas.ts";
import { times, timesOf } from "../data/schemas.ts";

export const named = z.object({ idOrName: z.string().min(1).max(300) });
export const values = z.record(z.string(), z.unknown(), "expected a JSON object");
export const parsed = (json: string | null): unknown => JSON.parse(json ?? "null");
const isoOrNull = (ms: number | null) => (ms === null ? null : iso(ms));

const field = z.object({
  name: z.string(),
  type: z.enum(FIELD_TYPES),
  required: z.boolean(),
  description: z.string(),
  default: z.unknown().optional(),
  innerFields: z.array(z.unknown()).optional().describe("A list of fields like this one."),
});
const userField = field.extend({ isSet: z.boolean(), secret: z.boolean() });
const member = z.object({
  id: z.int(),
  name: z.string(),
  description: z.string(),
  toolId: z.int(),
  toolName: z.string(),
  userFields: z.array(userField),
  outputFields: z.array(field),
});
const reference = z.union([z.string(), z.number()]).optional();

export const functionView = member.extend({
  inputFields: z.array(field),
  sync: z.boolean(),
  requiresApproval: z.boolean(),
});
export const triggerView = member.extend({
  target: z.object({ app: reference, function: reference, workflow: reference }).nullable(),
  status: z.enum(TRIGGER_STATUSES),
  error: z.string().nullable(),
  checkedAt: time.nullable(),
});
const resource = z.object({ id: z.int(), name: z.string(), description: z.string(), ...times });
export const toolView = resource.extend({
  version: z.string().optional(),
  category: z.string().optional(),
  functions: z.array(functionView),
  triggers: z.array(triggerView),
});
export const workflowView = resource.extend({
  inputFields: z.array(field),
  nodes: z.array(z.looseObject({ name: z.string(), function: reference, app: reference })),
  edges: z.array(z.looseObject({ from: z.string(), to: z.string() })),
});

const outcome = { status: z.enum(RUN_STATUSES), error: z.string().nullable() };
export const runSummary = z.object({ runId: z.string(), ...outcome, createdAt: time, endedAt: time.nullable() });
export const runView = runSummary.extend({
  inputs: z.unknown(),
  result: z.unknown(),
  steps: z.array(z.object({ node: z.string(), ...outcome, attempts: z.int(), output: z.unknown() })),
});

export type FieldView = z.infer<typeof field>;
export type UserFieldView = z.infer<typeof userField>;
export type FunctionView = z.infer<typeof functionView>;
export type TriggerView = z.infer<typeof triggerView>;
export type ToolView = z.infer<typeof toolView>;
export type WorkflowView = z.infer<typeof workflowView>;
export type WorkflowRunView = z.infer<typeof runView>;

const listed = (fields: Fields = {}): FieldView[] =>
  Object.entries(fields).map(([name, field]) => ({
    name,
    type: field.type,
    required: isNeeded(field),
    description: field.description ?? "",
    default: field.default,
    innerFields: field.innerFields && listed(field.innerFields),
  }));

/** Neither code nor `url` is shown: people do write credentials into them. */
async function viewOfMember({ tools }: Pick<Services, "tools">, member: Member) {
  const { id, name, toolId, toolName, definition } = member;
  const set = await tools.userFieldsSet(member);
  const providers = providersIn(definition.userFields);
  const userFields = listed(definition.userFields).map((field) => {
    const secret = definition.userFields?.[field.name]?.config?.secret !== false;
    const provider = providers.find((one) => one.field === field.name);
    const oauth = provider && {
      required: false,
      secret: true,
      description: `The client secret at ${provider.idpName}. Its redirect URI is ${tools.oauth.redirectUriOf(member.organizationId)}`,
    };
    return { ...field, isSet: set.includes(field.name), secret, ...oauth };
  });
  const { description = "", outputFields } = definition;
  return { id, name, description, toolId, toolName, userFields, outputFields: listed(outputFields) };
}

export const viewOfFunction = async (services: Pick<Services, "tools">, fn: ToolFunction): Promise<FunctionView> => ({
  ...(await viewOfMember(services, fn)),
  inputFields: listed(inputFieldsOf(fn)),
  sync: fn.definition.sync ?? false,
  requiresApproval: fn.definition.requiresApproval ?? false,
});

export async function viewOfTrigger(
  services: Pick<Services, "automation" | "tools">,
  trigger: Trigger,
): Promise<TriggerView> {
  const { checkedAt, ...health } = await services.automation.triggers.healthOf(trigger);
  const target = trigger.definition.target ?? null;
  return { ...(await viewOfMember(services, trigger)), ...health, target, checkedAt: isoOrNull(checkedAt) };
}

export async function viewOfTool(services: Pick<Services, "automation" | "tools">, tool: Tool): Promise<ToolView> {
  const { name, description = "", version, category } = tool.definition;
  const functions = await Promise.all(tool.functions.map((fn) => viewOfFunction(services, fn)));
  const triggers = await Promise.all(tool.triggers.map((trigger) => viewOfTrigger(services, trigger)));
  return { id: tool.id, name, description, version, category, functions, triggers, ...timesOf(tool) };
}

export function viewOfWorkflow(workflow: Workflow): WorkflowView {
  const { name, description = "", inputFields, nodes, edges = [] } = workflow.definition;
  return { id: workflow.id, name, description, inputFields: listed(inputFields), nodes, edges, ...timesOf(workflow) };
}

export function summaryOfRun(run: Pick<WorkflowRun, "id" | "status" | "error" | "createdAt" | "endedAt">) {
  const { id, status, error, createdAt, endedAt } = run;
  return { runId: id, status, error, createdAt: iso(createdAt), endedAt: isoOrNull(endedAt) };
}

export const viewOfRun = (run: WorkflowRun, steps: Step[]): WorkflowRunView => ({
  ...summaryOfRun(run),
  inputs: parsed(run.inputs),
  result: parsed(run.result),
  steps: steps.map((step) => ({ ...step, output: parsed(step.output) })),
});
