import { randomUUID } from "node:crypto";

/*
 * Each file beside this one is a provider API as its vendor documents it, written apart from the gateway's own idea
 * of it. `read` checks a request and gives what it says, `events` streams a reply, and `errors` are the vendor's.
 */

/** Every reply is charged at these counts. The reasoning is beside the output, and the cached beside the input. */
export const COUNTS = { input: 900, cached: 100, output: 40, reasoning: 10 };
export const SIGNATURE = "c2lnbmVkIGJ5IHRoZSBwcm92aWRlcg==";

export class Invalid extends Error {}

export function demand(condition, message) {
  if (!condition) throw new Invalid(message);
}

export function onlyKeys(object, keys, where) {
  const extra = Object.keys(object).find((key) => !keys.split(" ").includes(key));
  demand(!extra, `${where}: unknown field "${extra}"`);
}

export function checkFieldNames(schema, pattern) {
  for (const [name, inner] of Object.entries(schema?.properties ?? {})) {
    demand(pattern.test(name), `Property keys should match pattern '${pattern.source}'`);
    checkFieldNames(inner.items ?? inner, pattern);
  }
}

export const CLAUDE_FIELD = /^[a-zA-Z0-9_.-]{1,64}$/;
export const callId = () => `call_${randomUUID().replaceAll("-", "")}`;
export const halves = (text) => [text.slice(0, text.length >> 1), text.slice(text.length >> 1)].filter(Boolean);
export const base64In = (url) =>
  /^data:image\/\w+;base64,(.+)$/.exec(url)?.[1] ?? demand(false, "A URL was given to fetch");
export const sse = (event, name?) => `${name ? `event: ${name}\n` : ""}data: ${JSON.stringify(event)}\n\n`;

export const emptyRequest = () => ({ texts: [], pictures: [], calls: [], results: [], tools: [], output: undefined });
