import type { Mask } from "./mask.ts";

const MAX_STRING = 65_536;
const MAX_OBJECT = 262_144;

/** Keeps the start and the end, where a command's output says most. */
export function clip(text: string, max = MAX_STRING): string {
  if (text.length <= max) return text;
  const half = Math.floor(max / 2);
  return `${text.slice(0, half)}\n… ${text.length - 2 * half} characters left out …\n${text.slice(-half)}`.toWellFormed();
}

/** Masks and shortens every string in a tool's input or an ask's details. */
export function clipObject(object: Record<string, unknown>, mask: Mask): Record<string, unknown> {
  const json = JSON.stringify(object, (_, value) => (typeof value === "string" ? clip(mask.apply(value)) : value));
  return json.length <= MAX_OBJECT ? JSON.parse(json) : { clipped: clip(json) };
}
