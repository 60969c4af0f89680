import type { IncomingHttpHeaders } from "node:http2";
import type { Tokens } from "../../../runs/usage.ts";
import { type Json, objectsIn, overwrite, parseObject, type Slot, slotAt, textOf } from "../json.ts";

/** All that the gateway knows of one provider API. What it need not understand passes through untouched. */
export interface Api {
  /** The package through which OpenCode speaks it. */
  sdk: string;
  /** Matches the path of a call that a sandbox makes in it. */
  path: RegExp;
  request: Requests;
  reply: Replies;
}

/** How to read and change a request. Those that return nothing change the body where it stands. */
export interface Requests {
  /** Only what is safe to pass on for a sandbox: listed fields, and no tool that the provider would run itself. */
  restrict(body: Json): Json;
  /** Likewise for the sandbox's headers. */
  headers?(given: IncomingHttpHeaders): Record<string, string>;
  /** Fields that not every server takes, each with the one to use in its place, if there is one. */
  optional: Record<string, string | null>;
  /** What the name of a tool's field must look like. */
  fieldName: RegExp;

  /** All that the model reads, in order. */
  contents(body: Json): Content[];
  /** The tool calls of earlier replies. */
  calls(body: Json): PastCall[];
  tools(body: Json): Tool[];
  outputLimit(body: Json): Slot<number>;

  keepTools(body: Json, keep: (name: string) => boolean): void;
  forbidTools(body: Json): void;
  /** Puts these at the start of the first message of the user. */
  attach(body: Json, attachments: Attachment[]): void;
  /** Takes out the reasoning of earlier replies, which only the model and key that made it can read. */
  forgetReasoning(body: Json): void;
  /** A whole request of one message and one tool. */
  simple(text: string, tool: { name: string; description: string; schema: Json }): Json;
}

export interface Replies {
  /** For an API that does not stream server-sent events. */
  framing?: Framing;
  /** The data of the event that closes a stream, where that is not JSON. */
  closing?: string;
  /** The events that would have streamed a reply which came whole. None, if it is no reply. */
  unstream(reply: Json): Json[];
  /** A whole reply that says this. */
  saying(text: string): Json;
  /** Repairs one reply, for an API that many servers imitate. */
  mend?(request: Json): Mender;
  read(event: Json): Reading;
  /** Turns each event of one reply into those to pass on. A wanted call is held back until its input is whole. */
  changeCalls(change: CallChange): (event: Json) => Json[];
}

export interface Framing {
  contentType: string;
  decode(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Json>;
  encode(event: Json): Uint8Array;
}

export interface Mender {
  next(event: Json): Json[];
  /** The stream is over. `closed` tells that the server said so. */
  end(closed: boolean): Json[];
}

export interface CallChange {
  wants(name: string): boolean;
  apply(name: string, input: Json): Json;
}

/** Why a model stopped: it was done, it reached its output limit, or a filter stopped it. */
export type Finish = "done" | "length" | "filter";

/** What one event of a reply tells. */
export interface Reading {
  /** It holds something of the model's, so that the call can no longer be tried again unseen. */
  gives?: "text" | "reasoning" | "call" | undefined;
  finish?: Finish | undefined;
  tokens?: Partial<Tokens> | undefined;
  /** In US dollars, from a provider that says what it charged. */
  cost?: number | undefined;
  /** Nothing follows it. */
  last?: boolean;
  /** The provider's error, in place of the rest of the reply. */
  error?: Json | undefined;
  /** What the server wants back with a call, by the call's id, and a harness would drop. */
  extras?: Record<string, Json> | undefined;
}

export type Author = "instructions" | "user" | "model" | "tool";

export interface Content {
  /** A `foreign` one is a file for the provider to fetch, or of a kind that we do not know. */
  kind: "text" | "file" | "foreign";
  by: Author;
  /** Its text, or a file's encoded bytes. */
  value: string;
  /** Puts this text in its place. */
  replace(text: string): void;
}

export interface PastCall {
  id: string;
  name: string;
  input: Slot<Json | undefined>;
  /** Gives it back its `extras`. Without any, it gets what makes the server let it pass. */
  restore?(extras: Json | undefined): void;
}

export interface Tool {
  name: string;
  schema: Slot<Json>;
}

/** Something that the model is shown beside a conversation, and that never enters the sandbox's history of it. */
export type Attachment = { text: string } | { mimeType: string; base64: string };

/* For the files beside this one. */

export function textAt(holder: Json, key: string, by: Author): Content {
  const slot = slotAt(holder, key, textOf);
  return { kind: "text", by, value: slot.get(), replace: slot.set };
}

/** A block that is no text. Without `data` of its own it is foreign. */
export function fileIn(block: Json, by: Author, data: unknown, textBlock: (text: string) => Json): Content {
  const value = textOf(data);
  return { kind: value ? "file" : "foreign", by, value, replace: (text) => overwrite(block, textBlock(text)) };
}

/** For the APIs whose messages hold either a text or a list of blocks. */
export function prependToFirst(messages: unknown, blocks: Json[], textBlock: (text: string) => Json): void {
  const first = objectsIn(messages).find(({ role }) => role === "user");
  if (!first) return;
  const own = Array.isArray(first.content) ? first.content : [textBlock(textOf(first.content))];
  first.content = [...blocks, ...own];
}

/** Providers refuse an empty list of tools, and a choice among none. */
export function setTools(body: Json, tools: Json[]): void {
  if (tools.length > 0) body.tools = tools;
  else for (const field of ["tools", "tool_choice", "parallel_tool_calls"]) delete body[field];
}

export const ifDataUrl = (url: unknown) => (textOf(url).startsWith("data:") ? url : undefined);

/** An input that is not JSON stays as it is: the harness tells the model so. */
export function changeJson({ apply }: CallChange, name: string, json: string): string {
  const input = parseObject(json.trim() || "{}");
  return input ? JSON.stringify(apply(name, input)) : json;
}

/** Anthropic's rule. It holds for every API behind which a Claude model may stand. */
export const COMMON_FIELD_NAME = /^[\w.-]{1,64}$/;

/** Google's documented value for a call whose signature is lost. */
export const NO_SIGNATURE = "skip_thought_signature_validator";
