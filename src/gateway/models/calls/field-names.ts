import type { CallChange, Requests } from "../apis/api.ts";
import { isObject, type Json, objectOf, objectsIn, textOf } from "../json.ts";

/** The names of one object's fields: for each real one, what the model is told, and the same for what it holds. */
type Names = Map<string, { told: string; inner: Names }>;

const MAX_DEPTH = 32;
const MAX_NAME = 60;
const ALTERNATIVES = ["anyOf", "oneOf", "allOf"];

/** "Größe (cm)" becomes `Groe_cm`, which every provider takes. */
function plainName(name: string, taken: Set<string>): string {
  const words =
    name
      .normalize("NFKD")
      .replace(/[^\x20-\x7e]/g, "")
      .match(/[a-z\d]+/gi) ?? [];
  const base = words
    .join("_")
    .replace(/^(\d|$)/, "field$1")
    .slice(0, MAX_NAME);
  let told = base;
  for (let count = 2; taken.has(told); count++) told = `${base}_${count}`;
  taken.add(told);
  return told;
}

/** Renames the fields of a schema where it stands, and notes them in `names`. Returns whether there were any. */
function renameIn(schema: Json, names: Names, allowed: RegExp, depth = 0): boolean {
  if (depth > MAX_DEPTH) return false;
  const sameObject = [schema.items, ...ALTERNATIVES.flatMap((key) => objectsIn(schema[key]))].filter(isObject);
  let renamed = sameObject.filter((inner) => renameIn(inner, names, allowed, depth + 1)).length > 0;
  if (!isObject(schema.properties)) return renamed;

  const taken = new Set([...Object.keys(schema.properties), ...[...names.values()].map(({ told }) => told)]);
  const properties = Object.entries(schema.properties).map(([name, property]) => {
    const entry = names.get(name) ?? { told: allowed.test(name) ? name : plainName(name, taken), inner: new Map() };
    names.set(name, entry);
    if (renameIn(objectOf(property), entry.inner, allowed, depth + 1) || entry.told !== name) renamed = true;
    if (entry.told === name) return [name, property];
    const description = `${JSON.stringify(name)}. ${textOf(objectOf(property).description)}`.trim();
    return [entry.told, { ...objectOf(property), description }];
  });
  schema.properties = Object.fromEntries(properties);
  if (Array.isArray(schema.required)) schema.required = schema.required.map((name) => names.get(name)?.told ?? name);
  return renamed;
}

function translate(value: unknown, names: Names, to: "told" | "real"): unknown {
  if (Array.isArray(value)) return names.size > 0 ? value.map((item) => translate(item, names, to)) : value;
  if (!isObject(value) || names.size === 0) return value;
  const byKey = new Map([...names].map(([real, entry]) => [to === "told" ? real : entry.told, { ...entry, real }]));
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => {
      const entry = byKey.get(key);
      return entry ? [entry[to], translate(inner, entry.inner, to)] : [key, inner];
    }),
  );
}

/**
 * Gives each field of a tool a name that the provider takes, in the request's tools and earlier calls. Returns the
 * change that gives the calls in its reply the real names again.
 */
export function mapFieldNames(request: Requests, body: Json): CallChange {
  const byTool = new Map<string, Names>();
  for (const { name, schema } of request.tools(body)) {
    const names: Names = new Map();
    if (renameIn(schema.get(), names, request.fieldName)) byTool.set(name, names);
  }
  for (const { name, input } of byTool.size > 0 ? request.calls(body) : []) {
    const [names, given] = [byTool.get(name), input.get()];
    if (names && given) input.set(objectOf(translate(given, names, "told")));
  }
  return {
    wants: (name) => byTool.has(name),
    apply: (name, input) => objectOf(translate(input, byTool.get(name) ?? new Map(), "real")),
  };
}
