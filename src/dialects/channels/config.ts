import { z } from "zod";
import { describeIssues, invalid } from "../../platform/errors.ts";
import type { Adapter } from "./adapter.ts";
import { field } from "./fields.ts";

export const MASK = "********";

/** A config as it was given, and as it is stored. */
export type Values = Record<string, unknown>;
export type Access = z.infer<typeof accessSchema>;

export interface FieldDefinition {
  name: string;
  type: string;
  description: string;
  required: boolean;
  secret: boolean;
  options?: unknown[] | undefined;
  default?: unknown;
}

const accessSchema = z.object({
  identifyUsers: field.flag("Match senders to members by their linked identities").default(false),
  accessMode: field
    .choice("open lets anyone write; allowlist only members with a linked identity", ["open", "allowlist"])
    .default("open"),
  allowShell: field.flag("Let senders whom nothing vouches for reach an agent that has a shell").default(false),
});

function fieldsIn(schema: z.ZodType): FieldDefinition[] {
  const { properties = {}, required = [] } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  return Object.entries(properties as Record<string, z.core.JSONSchema.JSONSchema>).map(([name, property]) => ({
    name,
    type: property.type === "integer" ? "number" : String(property.type ?? "string"),
    description: property.description ?? "",
    required: required.includes(name),
    secret: property.writeOnly === true,
    options: property.enum,
    default: property.default,
  }));
}

const known = new Map<Adapter, FieldDefinition[]>();

export function fieldsOf(adapter: Adapter): FieldDefinition[] {
  const fields = known.get(adapter) ?? [
    ...fieldsIn(adapter.config),
    ...(adapter.identity ? fieldsIn(accessSchema) : []),
  ];
  known.set(adapter, fields);
  return fields;
}

/** Forms and secrets hold only text, so `"587"` and `"true"` count as what they spell. */
function typed({ type }: FieldDefinition, value: unknown): unknown {
  if (type === "string" && Number.isSafeInteger(value)) return String(value);
  if (typeof value !== "string") return value;
  if (type === "number" && !Number.isNaN(Number(value))) return Number(value);
  return type === "boolean" ? (z.stringbool().safeParse(value).data ?? value) : value;
}

/** Drops what is unset, and puts the earlier value in place of each mask. */
export function mergeValues(adapter: Adapter, given: Values, earlier: Values = {}): Values {
  const values: Values = {};
  for (const [name, value] of Object.entries(given)) {
    if (value === null || value === undefined || (typeof value === "string" && value.trim() === "")) continue;
    const definition = fieldsOf(adapter).find((candidate) => candidate.name === name);
    if (!definition && name in accessSchema.shape) continue;
    if (!definition) {
      const names = fieldsOf(adapter).map((candidate) => candidate.name);
      throw invalid("invalid_config", `config.${name}: ${adapter.id} has no such field. It has ${names.join(", ")}.`);
    }
    const masked = definition.secret && value === MASK;
    if (masked && !(name in earlier)) throw invalid("invalid_config", `config.${name}: give the value, not its mask.`);
    values[name] = masked ? earlier[name] : typed(definition, value);
  }
  return values;
}

export function parseValues(adapter: Adapter, values: Values): { config: unknown; access: Access } {
  function parse<Parsed>(schema: z.ZodType<Parsed>): Parsed {
    const result = z
      .object({ config: schema })
      .safeParse({ config: values }, { error: ({ input }) => (input === undefined ? "required" : undefined) });
    if (!result.success) throw invalid("invalid_config", `${describeIssues(result.error)}.`);
    return result.data.config as Parsed;
  }
  return { config: parse(adapter.config), access: parse(accessSchema) };
}

const secretNames = (adapter: Adapter, values: Values) =>
  fieldsOf(adapter).flatMap(({ name, secret }) => (secret && name in values ? [name] : []));

export const maskValues = (adapter: Adapter, values: Values): Values => ({
  ...values,
  ...Object.fromEntries(secretNames(adapter, values).map((name) => [name, MASK])),
});

/** A platform's error can quote what it was sent. */
export const maskText = (adapter: Adapter, values: Values, text: string) =>
  secretNames(adapter, values).reduce((rest, name) => rest.replaceAll(String(values[name]).trim(), MASK), text);
