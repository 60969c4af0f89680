import { getPersona, type Persona } from "../../../catalog/apps/personas.ts";
import { type AppTool, type ToolkitParts, toolkitOf } from "../../../catalog/apps/toolkit.ts";
import { isValues, readValues, type Values } from "../../../catalog/tools/fields.ts";
import type { Database } from "../../../platform/database.ts";
import { forbidden, HangarError, invalid } from "../../../platform/errors.ts";
import type { Session } from "../sessions.ts";
import { type Input, textIn } from "./store.ts";

export interface Task {
  type: "agent" | "tool";
  name: string;
  /** The persona whose tool it is. */
  agentName?: string | undefined;
}

export type ToolWork = { persona: Persona; tool: AppTool; values: Values };
export type Work = ToolWork | { persona: Persona; tool?: undefined };

/** Those of the version that the session is on. */
export async function personasOf(db: Database, { organizationId, appId, version }: Session): Promise<Persona[]> {
  const at = (index: number) => getPersona(db, organizationId, `${appId}_${index}`, version ?? undefined);
  return Promise.all((await at(0)).app.definition.options.map((_, index) => at(index)));
}

const unknown = (kind: string, name: string, names: string[]) =>
  new HangarError(404, `${kind}_not_found`, `The app has no ${kind} "${name}". It has: ${names.join(", ") || "none"}.`);

function named(personas: Persona[], name: string): Persona {
  const names = personas.map((one, index) => one.name ?? (index === 0 ? "default" : `Persona ${index + 1}`));
  const persona = personas[names.indexOf(name)];
  if (!persona) throw unknown("agent", name, names);
  return persona;
}

/** Clients send the arguments bare, or under `arguments`. */
function argumentsIn(input: Input[], { name, fields }: AppTool): Values {
  const [only, ...others] = input;
  if (only?.type !== "tool_input" || others.length > 0) {
    throw invalid("invalid_input", 'To invoke a tool, input must be one item of type "tool_input".');
  }
  const { content } = only;
  const given = isValues(content.arguments) && !Object.hasOwn(fields, "arguments") ? content.arguments : content;
  return readValues(fields, given, `Invalid input for ${name}`);
}

async function toolAmong(parts: ToolkitParts, personas: Persona[], name: string, input: Input[]): Promise<Work> {
  const names = new Set<string>();
  for (const persona of personas) {
    const toolkit = await toolkitOf(parts, persona);
    const tool = toolkit.find((one) => one.name === name);
    if (tool?.requiresApproval) {
      throw forbidden("approval_required", `Each call of ${name} needs approval, so only an agent can make one.`);
    }
    if (tool) return { persona, tool, values: argumentsIn(input, tool) };
    for (const other of toolkit) names.add(other.name);
  }
  throw unknown("tool", name, [...names]);
}

/** What a run is for. Without a task, the app's first persona. */
export async function workOf(parts: ToolkitParts, session: Session, input: Input[], task?: Task): Promise<Work> {
  const personas = await personasOf(parts.db, session);
  if (task?.type === "tool") {
    return toolAmong(parts, task.agentName ? [named(personas, task.agentName)] : personas, task.name, input);
  }
  if (input.some(({ type }) => type === "tool_input")) {
    throw invalid("invalid_input", 'An input of type "tool_input" needs invoke.tasks to name a tool.');
  }
  if (textIn(input).trim() === "") throw invalid("invalid_input", "input has no text.");
  return { persona: task ? named(personas, task.name) : (personas[0] as Persona) };
}
