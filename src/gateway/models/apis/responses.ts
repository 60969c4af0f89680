import type { Tokens } from "../../../runs/usage.ts";
import { countOf, isObject, type Json, jsonTextAt, objectOf, objectsIn, only, slotAt, textOf } from "../json.ts";
import {
  type Api,
  type Attachment,
  type Author,
  type CallChange,
  COMMON_FIELD_NAME,
  type Content,
  changeJson,
  fileIn,
  ifDataUrl,
  prependToFirst,
  type Reading,
  type Requests,
  setTools,
  textAt,
} from "./api.ts";

/* OpenAI's Responses API, which Azure and others also serve. */

/** Not `background`, which is charged for after its stream is closed, nor what names things stored with the provider. */
const FIELDS = [
  ...["instructions", "input", "tools", "tool_choice", "parallel_tool_calls", "max_output_tokens", "temperature"],
  ...["top_p", "text", "reasoning", "include", "store", "service_tier", "prompt_cache_key", "safety_identifier"],
];
const TOOLS = ["function", "custom"];
const CALLS = ["function_call", "custom_tool_call"];
const RESULTS = ["function_call_output", "custom_tool_call_output"];
const ITEMS = ["message", "reasoning", ...CALLS, ...RESULTS];
const AUTHORS: Record<string, Author> = { system: "instructions", developer: "instructions", assistant: "model" };

const textBlock = (text: string) => ({ type: "input_text", text });
/** An item with neither type nor role refers to a stored one. */
const typeOf = ({ type, role }: Json) => textOf(type ?? (role && "message"));

function restrict(given: Json): Json {
  const input = typeof given.input === "string" ? [{ role: "user", content: given.input }] : objectsIn(given.input);
  const body: Json = {
    ...only(given, FIELDS),
    stream: true,
    input: input.filter((item) => ITEMS.includes(typeOf(item))),
    tools: objectsIn(given.tools).filter(({ type }) => TOOLS.includes(textOf(type))),
  };
  if (isObject(body.tool_choice) && !TOOLS.includes(textOf(body.tool_choice.type))) delete body.tool_choice;
  keepTools(body, () => true);
  return body;
}

function keepTools(body: Json, keep: (name: string) => boolean): void {
  const tools = objectsIn(body.tools).filter(({ name }) => keep(textOf(name)));
  setTools(body, tools);
}

function contentsOf(item: Json): Content[] {
  const type = typeOf(item);
  if (type === "reasoning") return [];
  if (CALLS.includes(type)) return [textAt({}, "text", "model")];
  const [key, by] = RESULTS.includes(type)
    ? (["output", "tool"] as const)
    : (["content", AUTHORS[textOf(item.role)] ?? "user"] as const);
  if (!Array.isArray(item[key])) return [textAt(item, key, by)];
  return objectsIn(item[key]).map((block) => {
    if (block.type === "input_text" || block.type === "output_text") return textAt(block, "text", by);
    if (block.type === "refusal") return textAt(block, "refusal", by);
    const isStored = block.file_url || block.file_id;
    return fileIn(block, by, isStored ? undefined : ifDataUrl(block.image_url ?? block.file_data), textBlock);
  });
}

const blockOf = (one: Attachment) =>
  "text" in one ? textBlock(one.text) : { type: "input_image", image_url: `data:${one.mimeType};base64,${one.base64}` };

const request: Requests = {
  restrict,
  optional: { temperature: null, top_p: null, include: null, prompt_cache_key: null, parallel_tool_calls: null },
  fieldName: COMMON_FIELD_NAME,
  contents: (body) => [
    ...(body.instructions ? [textAt(body, "instructions", "instructions")] : []),
    ...objectsIn(body.input).flatMap(contentsOf),
  ],
  calls: ({ input }) =>
    objectsIn(input)
      .filter(({ type }) => type === "function_call")
      .map((item) => ({ id: textOf(item.call_id), name: textOf(item.name), input: jsonTextAt(item, "arguments") })),
  tools: ({ tools }) =>
    objectsIn(tools).map((tool) => ({ name: textOf(tool.name), schema: slotAt(tool, "parameters", objectOf) })),
  outputLimit: (body) => slotAt(body, "max_output_tokens", countOf),
  keepTools,

  forbidTools(body) {
    if (body.tools) body.tool_choice = "none";
  },

  attach: ({ input }, attachments) => prependToFirst(input, attachments.map(blockOf), textBlock),

  forgetReasoning(body) {
    body.input = objectsIn(body.input).filter(({ type }) => type !== "reasoning");
  },

  simple: (content, { name, description, schema }) => ({
    input: [{ role: "user", content }],
    tools: [{ type: "function", name, description, parameters: schema }],
    store: false,
  }),
};

/** The totals include cached and reasoning tokens, except on servers that count reasoning beside the output. */
function tokensOf(usage: unknown): Tokens | undefined {
  if (!isObject(usage)) return undefined;
  const details = objectOf(usage.input_tokens_details);
  const [input, output] = [countOf(usage.input_tokens), countOf(usage.output_tokens)];
  const [cacheRead, cacheWrite] = [countOf(details.cached_tokens), countOf(details.cache_write_tokens)];
  const reasoning = countOf(objectOf(usage.output_tokens_details).reasoning_tokens);
  const isBeside = reasoning > output || countOf(usage.total_tokens) >= input + output + reasoning;
  return {
    input: countOf(input - cacheRead - cacheWrite),
    output: isBeside ? output : output - reasoning,
    reasoning,
    cacheRead,
    cacheWrite,
  };
}

function read(event: Json): Reading {
  const response = objectOf(event.response);
  const type = textOf(event.type);
  if (type === "error" || (!type && event.error)) return { error: event };
  if (type === "response.failed") return { error: { error: response.error ?? { code: "server_error" } } };
  if (type === "response.completed" || type === "response.incomplete") {
    const reason = objectOf(response.incomplete_details).reason;
    const isCut = type === "response.incomplete" || response.status === "incomplete";
    const finish = reason === "content_filter" ? "filter" : isCut ? "length" : "done";
    return { finish, tokens: tokensOf(response.usage), last: true };
  }
  if (type === "response.output_text.delta") return { gives: textOf(event.delta).trim() ? "text" : "reasoning" };
  if (type.startsWith("response.reasoning")) return { gives: "reasoning" };
  return CALLS.includes(textOf(objectOf(event.item).type)) ? { gives: "call" } : {};
}

function deltasOf(item: Json, at: Json): Json[] {
  return objectsIn(item.type === "message" ? item.content : []).map(({ text, refusal }) => ({
    ...at,
    type: "response.output_text.delta",
    item_id: item.id,
    delta: textOf(text ?? refusal),
  }));
}

function unstream(response: Json): Json[] {
  if (!Array.isArray(response.output)) return [];
  const items = objectsIn(response.output).flatMap((given, index) => {
    const [item, at] = [{ id: `item_${index}`, status: "completed", ...given }, { output_index: index }];
    return [
      { ...at, type: "response.output_item.added", item: { ...item } },
      ...deltasOf(item, at),
      { ...at, type: "response.output_item.done", item },
    ];
  });
  const usage = response.usage ?? { input_tokens: 0, output_tokens: 0 };
  const status = ["incomplete", "failed"].find((one) => one === response.status) ?? "completed";
  return [...items, { type: `response.${status}`, response: { ...response, usage } }];
}

/** A call is run from its finished item. The deltas before it are only for show. */
const changeCalls = (change: CallChange) => (event: Json) => {
  const item = objectOf(event.item);
  const name = textOf(item.name);
  const isCall = event.type === "response.output_item.done" && item.type === "function_call";
  if (isCall && change.wants(name)) item.arguments = changeJson(change, name, textOf(item.arguments));
  return [event];
};

export const responses: Api = {
  sdk: "@ai-sdk/openai",
  path: /\/responses$/,
  request,
  reply: {
    unstream,
    saying: (text) => ({ output: [{ type: "message", content: [{ type: "output_text", text }] }] }),
    read,
    changeCalls,
  },
};
