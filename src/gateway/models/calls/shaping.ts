import { isDeniedOutright } from "../../../agents/policy.ts";
import type { Agent } from "../../../agents/store.ts";
import type { Requests } from "../apis/api.ts";
import { isObject, type Json } from "../json.ts";
import type { Notes } from "./session-notes.ts";

const FOREIGN = "[Something was left out here: a file that the provider would have had to fetch.]";
const PREFIX = "call ";

/**
 * A sandbox's request as it may be passed on. Nothing in it can make the provider reach the internet for the agent,
 * and it has no word of tools that the agent may never use.
 */
export function shape(request: Requests, asked: Json, { options }: Pick<Agent, "options">): Json {
  const body = request.restrict(asked);
  for (const content of request.contents(body)) if (content.kind === "foreign") content.replace(FOREIGN);
  request.keepTools(body, (name) => !isDeniedOutright(options.permissions ?? {}, name));
  return body;
}

/* A server may add something to a tool call that it wants back with that call, and that the harness does not keep. */

export function keepExtras(notes: Notes, extras: Record<string, Json>): Promise<void> {
  return notes.add(Object.fromEntries(Object.entries(extras).map(([id, fields]) => [PREFIX + id, fields])));
}

export function restoreExtras(request: Requests, body: Json, notes: Notes): void {
  for (const call of notes.hasAny(PREFIX) ? request.calls(body) : []) {
    const extras = notes.get(PREFIX + call.id);
    if (isObject(extras)) call.restore?.(extras);
  }
}
