import type { IncomingHttpHeaders } from "node:http2";
import type { Tokens } from "../../../runs/usage.ts";
import { countOf, type Json, objectOf, objectsIn, only, slotAt, textOf } from "../json.ts";
import {
  type Api,
  type Attachment,
  type Author,
  type CallChange,
  COMMON_FIELD_NAME,
  type Content,
  changeJson,
  type Finish,
  fileIn,
  type Mender,
  prependToFirst,
  type Reading,
  type Requests,
  setTools,
  textAt,
} from "./api.ts";

/* Anthropic's Messages API, which Vertex AI also serves. */

const VERSION = "2023-06-01";
const FIELDS = [
  ...["system", "messages", "tools", "tool_choice", "max_tokens", "temperature", "top_p", "top_k", "stop_sequences"],
  ...["thinking", "output_config", "cache_control", "metadata", "speed"],
];
/** Each is followed by a date. None of them lets the provider reach anything, or run anything. */
const BETAS = [
  ...["interleaved-thinking", "fine-grained-tool-streaming", "thinking-binding-controls", "structured-outputs"],
  ...["token-efficient-tools", "prompt-caching", "context-1m", "output-128k", "effort", "pdfs", "fast-mode"],
];
const REASONING = ["thinking", "redacted_thinking"];
const FINISHES: Record<string, Finish> = {
  max_tokens: "length",
  model_context_window_exceeded: "length",
  refusal: "filter",
};

const textBlock = (text: string) => ({ type: "text", text });
const blocksOf = ({ content }: Json) => objectsIn(content);

export const listedBetas = (betas: unknown[]) =>
  betas.map((beta) => textOf(beta).trim()).filter((beta) => BETAS.includes(beta.replace(/-[\d-]{8,10}$/, "")));

function headers(given: IncomingHttpHeaders): Record<string, string> {
  const betas = listedBetas(String(given["anthropic-beta"]).split(","));
  return { "anthropic-version": VERSION, ...(betas.length > 0 && { "anthropic-beta": betas.join(",") }) };
}

function restrict(given: Json): Json {
  const tools = objectsIn(given.tools).filter(({ type }) => (type ?? "custom") === "custom");
  const body = { ...only(given, FIELDS), stream: true, tools };
  keepTools(body, () => true);
  return body;
}

function keepTools(body: Json, keep: (name: string) => boolean): void {
  const tools = objectsIn(body.tools).filter(({ name }) => keep(textOf(name)));
  setTools(body, tools);
}

function contentsAt(holder: Json, key: string, by: Author): Content[] {
  if (!Array.isArray(holder[key])) return holder[key] ? [textAt(holder, key, by)] : [];
  return objectsIn(holder[key]).flatMap((block) => {
    if (block.type === "text") return [textAt(block, "text", by)];
    if (block.type === "tool_result" && by !== "tool") return contentsAt(block, "content", "tool");
    if (block.type === "tool_use") return [textAt({}, "text", by)];
    if (REASONING.includes(textOf(block.type))) return [];
    const { type, data } = objectOf(block.source);
    return [fileIn(block, by, type === "base64" || type === "text" ? data : undefined, textBlock)];
  });
}

const blockOf = (one: Attachment) =>
  "text" in one
    ? textBlock(one.text)
    : { type: "image", source: { type: "base64", media_type: one.mimeType, data: one.base64 } };

const request: Requests = {
  restrict,
  headers,
  optional: { temperature: null, top_p: null, top_k: null },
  fieldName: COMMON_FIELD_NAME,
  contents: (body) => [
    ...contentsAt(body, "system", "instructions"),
    ...objectsIn(body.messages).flatMap((one) =>
      contentsAt(one, "content", one.role === "assistant" ? "model" : "user"),
    ),
  ],
  calls: ({ messages }) =>
    objectsIn(messages)
      .flatMap(blocksOf)
      .filter(({ type }) => type === "tool_use")
      .map((block) => ({ id: textOf(block.id), name: textOf(block.name), input: slotAt(block, "input", objectOf) })),
  tools: ({ tools }) =>
    objectsIn(tools).map((tool) => ({ name: textOf(tool.name), schema: slotAt(tool, "input_schema", objectOf) })),

  outputLimit: (body) => ({
    get: () => countOf(body.max_tokens),
    set(tokens) {
      body.max_tokens = tokens;
      fitThinking(objectOf(body.thinking), tokens);
    },
  }),
  keepTools,

  forbidTools(body) {
    if (body.tools) body.tool_choice = { type: "none" };
  },

  attach: ({ messages }, attachments) => prependToFirst(messages, attachments.map(blockOf), textBlock),

  forgetReasoning(body) {
    const messages = objectsIn(body.messages);
    for (const message of messages.filter(({ content }) => Array.isArray(content)))
      message.content = blocksOf(message).filter(({ type }) => !REASONING.includes(textOf(type)));
    body.messages = messages.filter(({ content }) => !Array.isArray(content) || content.length > 0);
    // With a fixed budget, a turn that called a tool must begin with its reasoning.
    if (objectOf(body.thinking).type === "enabled") delete body.thinking;
  },

  simple: (content, { name, description, schema }) => ({
    messages: [{ role: "user", content }],
    tools: [{ name, description, input_schema: schema }],
  }),
};

const LEAST_THINKING = 1024;

/** The budget for thinking is part of the output, and must leave some. */
export function fitThinking(thinking: Json, output: number): void {
  if (countOf(thinking.budget_tokens) >= output) thinking.budget_tokens = Math.max(LEAST_THINKING, output >> 1);
}

/** The counts are cumulative, and a later event may leave some out. */
function tokensOf(usage: unknown): Partial<Tokens> {
  const names = {
    input: "input_tokens",
    output: "output_tokens",
    cacheRead: "cache_read_input_tokens",
    cacheWrite: "cache_creation_input_tokens",
  };
  const counts = Object.entries(names).map(([ours, theirs]) => [ours, countOf(objectOf(usage)[theirs])]);
  return Object.fromEntries(counts.filter(([, tokens]) => tokens));
}

function read(event: Json): Reading {
  const [block, delta] = [objectOf(event.content_block), objectOf(event.delta)];
  switch (event.type) {
    case "message_start":
      return { tokens: tokensOf(objectOf(event.message).usage) };
    case "content_block_start":
      return block.type === "tool_use" ? { gives: "call" } : {};
    case "content_block_delta":
      return { gives: textOf(delta.text).trim() ? "text" : "reasoning" };
    case "message_delta":
      return { tokens: tokensOf(event.usage), finish: FINISHES[textOf(delta.stop_reason)] ?? "done" };
    case "message_stop":
      return { last: true };
    default:
      return event.error ? { error: event } : {};
  }
}

const inputDelta = (json: string) => ({ type: "input_json_delta", partial_json: json });

/** A block as it starts, and the deltas that complete it. */
function piecesOf(block: Json): [start: Json, ...deltas: Json[]] {
  switch (block.type) {
    case "text":
      return [textBlock(""), { type: "text_delta", text: block.text }];
    case "tool_use":
      return [{ ...block, input: {} }, inputDelta(JSON.stringify(block.input))];
    case "thinking":
      return [
        { type: "thinking", thinking: "" },
        { type: "thinking_delta", thinking: block.thinking },
        { type: "signature_delta", signature: textOf(block.signature) },
      ];
    default:
      return [block];
  }
}

function unstream(reply: Json): Json[] {
  if (!Array.isArray(reply.content)) return [];
  const usage = { input_tokens: 0, output_tokens: 0, ...objectOf(reply.usage) };
  const blocks = blocksOf(reply).flatMap((block, index) => {
    const [start, ...deltas] = piecesOf(block);
    return [
      { type: "content_block_start", index, content_block: start },
      ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
      { type: "content_block_stop", index },
    ];
  });
  return [
    { type: "message_start", message: { id: reply.id, model: reply.model, usage } },
    ...blocks,
    { type: "message_delta", delta: { stop_reason: reply.stop_reason ?? "end_turn" }, usage },
    { type: "message_stop" },
  ];
}

/** Imitations leave out one or the other of the two events that end a reply. */
function mend(): Mender {
  const stop = { type: "message_stop" };
  const seen = new Set<unknown>();
  return {
    next(event) {
      seen.add(event.type);
      if (event.type !== stop.type || seen.has("message_delta")) return [event];
      return [{ type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 0 } }, event];
    },
    end: () => (seen.has("message_delta") && !seen.has(stop.type) ? [stop] : []),
  };
}

function changeCalls(change: CallChange) {
  const held = new Map<unknown, { name: string; json: string }>();
  return (event: Json): Json[] => {
    const { type, index } = event;
    const block = objectOf(event.content_block);
    if (block.type === "tool_use" && change.wants(textOf(block.name)))
      held.set(index, { name: textOf(block.name), json: "" });
    const call = held.get(index);
    if (call && type === "content_block_delta") {
      call.json += textOf(objectOf(event.delta).partial_json);
      return [];
    }
    if (!call || type !== "content_block_stop") return [event];
    return [{ type: "content_block_delta", index, delta: inputDelta(changeJson(change, call.name, call.json)) }, event];
  };
}

export const messages: Api = {
  sdk: "@ai-sdk/anthropic",
  path: /\/messages$/,
  request,
  reply: { unstream, saying: (text) => ({ content: [textBlock(text)] }), mend, read, changeCalls },
};
