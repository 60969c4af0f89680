import { misfitOf } from "./schema.ts";

/* A result is asked for in words and read from the reply, so it needs nothing of a harness or a model. */

export const MAX_CORRECTIONS = 2;

const ONLY_JSON = "one JSON value that fits the schema, with no other words";

export const requestForResult = (schema: string) =>
  `<output-schema>\n${schema}\n</output-schema>\n` +
  `A program reads your answer to the next message. Do the work first. Your last reply must then be ${ONLY_JSON}. ` +
  "This holds for that message alone.\n\n";

/** It repeats the schema, which a summary of the history may have lost. */
export const requestForCorrection = (schema: string, problem: string) =>
  `<output-schema>\n${schema}\n</output-schema>\n` +
  `Your last reply does not fit this JSON Schema: ${problem}. Reply again, with ${ONLY_JSON}.`;

function between(text: string, opening: string, closing: string): string {
  return text.slice(text.indexOf(opening), text.lastIndexOf(closing) + 1);
}

/** The JSON in a reply: all of it, or else its last code block, or else what lies between its outermost brackets. */
export function jsonIn(reply: string): { value: unknown } | undefined {
  const lastBlock = reply.split(/^```\w*[ \t]*\r?$/m).at(-2) ?? "";
  const [opening] = /[[{]/.exec(reply) ?? [];
  const bracketed = opening === undefined ? "" : between(reply, opening, opening === "[" ? "]" : "}");
  for (const candidate of [reply, lastBlock, bracketed]) {
    try {
      return { value: JSON.parse(candidate) };
    } catch {}
  }
  return undefined;
}

/** The result in a reply, as JSON, or why there is none. */
export async function readResult(schema: string, reply: string): Promise<{ result: string } | { problem: string }> {
  const found = jsonIn(reply);
  if (!found) return { problem: "it is not JSON" };
  const problem = await misfitOf(JSON.parse(schema), found.value);
  return problem === undefined ? { result: JSON.stringify(found.value) } : { problem };
}
