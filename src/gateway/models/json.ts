import { isValues } from "../../catalog/tools/fields.ts";

/** Parsed JSON of a shape that nobody has checked. */
export type Json = Record<string, unknown>;

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export const isObject = isValues;

export function parseObject(text: string): Json | undefined {
  const value = parseJson(text);
  return isObject(value) ? value : undefined;
}

/* These read a value of any shape. What does not fit is empty. */

export const objectOf = (value: unknown): Json => (isObject(value) ? value : {});
export const objectsIn = (list: unknown): Json[] => (Array.isArray(list) ? list.filter(isObject) : []);
export const textOf = (value: unknown): string => (typeof value === "string" ? value : "");
export const countOf = (value: unknown): number =>
  Number.isSafeInteger(value) && Number(value) > 0 ? Number(value) : 0;

export const only = (object: unknown, keys: string[]): Json =>
  Object.fromEntries(Object.entries(objectOf(object)).filter(([key]) => keys.includes(key)));

/** Gives an object other fields, where it stands. */
export function overwrite(object: Json, fields: Json): void {
  for (const key of Object.keys(object)) delete object[key];
  Object.assign(object, fields);
}

/** A place in a request that can be read and changed. */
export interface Slot<Value> {
  get(): Value;
  set(value: Value): void;
}

export const slotAt = <Value>(holder: Json, key: string, read: (value: unknown) => Value): Slot<Value> => ({
  get: () => read(holder[key]),
  set: (value) => void (holder[key] = value),
});

/** For an object that is kept as JSON text. */
export const jsonTextAt = (holder: Json, key: string): Slot<Json | undefined> => ({
  get: () => parseObject(textOf(holder[key])),
  set: (value) => void (holder[key] = JSON.stringify(value)),
});
