/* What one offer has lost of another, in words. Additions are no loss. */

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems"];

export const missing = (before, now) => before.filter((name) => !now.includes(name)).map((name) => `${name} is gone`);

/** A schema's alternatives, each with one type. With none, it is anything. */
function formsOf(schema = {}) {
  const { anyOf = schema.oneOf, type } = schema;
  if (anyOf) return anyOf.flatMap(formsOf);
  return Array.isArray(type) ? type.map((one) => ({ ...schema, type: one })) : [schema];
}

const valuesOf = (form) => ("const" in form ? [form.const] : form.enum);
const covers = (wide, narrow) =>
  !wide.type || wide.type === narrow.type || (wide.type === "number" && narrow.type === "integer");
const isSchema = (value) => typeof value === "object";

/** `way` is "sent" for what a caller sends, which must still be taken, and "read" for what they rely on getting. */
export function lostFromSchema(before, now, way, at): string[] {
  const [oldForms, newForms] = [formsOf(before), formsOf(now)];
  const lost = oldForms.flatMap((form) => {
    const heirs = newForms.filter((heir) => covers(heir, form) || (way === "read" && !form.type));
    if (heirs.length === 0)
      return way === "read" && form.type === "null" ? [] : [`${at} is no longer ${form.type ?? "anything"}`];
    const [fewest] = heirs.map((heir) => lostFromForm(form, heir, way, at)).sort((a, b) => a.length - b.length);
    return fewest;
  });
  const surprises = way === "read" ? newForms.filter((form) => !oldForms.some((old) => covers(old, form))) : [];
  return [...lost, ...surprises.map((form) => `${at} may now be ${form.type ?? "anything"}`)];
}

function lostFromForm(before, now, way, at): string[] {
  const inside = ["items", "additionalProperties"].filter((part) => isSchema(before[part]) && isSchema(now[part]));
  const [oldValues, newValues] = [valuesOf(before), valuesOf(now)];
  const values = newValues ? (oldValues ?? (way === "sent" ? ["free"] : [])) : [];
  return [
    ...values
      .filter((value) => !newValues.includes(value))
      .map((value) => `${at} is no longer ${JSON.stringify(value)}`),
    ...(way === "sent" ? tightened(before, now).map((rule) => `${at} has another ${rule}`) : []),
    ...lostFields(before, now, way, at),
    ...inside.flatMap((part) => lostFromSchema(before[part], now[part], way, `${at}[]`)),
  ];
}

function tightened(before, now): string[] {
  return [
    ...LOWER_BOUNDS.filter((bound) => now[bound] > (before[bound] ?? -Infinity)),
    ...UPPER_BOUNDS.filter((bound) => now[bound] < (before[bound] ?? Infinity)),
    ...["pattern", "format"].filter((rule) => now[rule] && now[rule] !== before[rule]),
    ...("default" in before && JSON.stringify(before.default) !== JSON.stringify(now.default) ? ["default"] : []),
  ];
}

function lostFields(before, now, way, at): string[] {
  const [oldRequired, newRequired] = [before.required ?? [], now.required ?? []];
  const kept = Object.entries(before.properties ?? {}).flatMap(([name, field]) => {
    const heir = now.properties?.[name];
    if (!heir) return [`${at}.${name} is gone`];
    const unsure = way === "read" && oldRequired.includes(name) && !newRequired.includes(name);
    return [
      ...(unsure ? [`${at}.${name} may now be left out`] : []),
      ...lostFromSchema(field, heir, way, `${at}.${name}`),
    ];
  });
  const demanded = way === "sent" ? newRequired.filter((name) => !oldRequired.includes(name)) : [];
  return [...kept, ...demanded.map((name) => `${at}.${name} is now required`)];
}

/** Both are tables of name to `{ sent, read }`, each of which is a table of schemas. */
export function lostFromOperations(before, now): string[] {
  return Object.entries(before).flatMap(([name, operation]) => {
    if (!now[name]) return [`${name} is gone`];
    return ["sent", "read"].flatMap((way) =>
      Object.entries(operation[way]).flatMap(([part, schema]) => {
        const heir = now[name][way][part];
        return heir ? lostFromSchema(schema, heir, way, `${name} ${part}`) : [`${name} ${part} is gone`];
      }),
    );
  });
}
