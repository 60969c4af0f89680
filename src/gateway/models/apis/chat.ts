import { newId } from "../../../platform/ids.ts";
import type { Tokens } from "../../../runs/usage.ts";
import {
  countOf,
  isObject,
  type Json,
  jsonTextAt,
  objectOf,
  objectsIn,
  only,
  parseJson,
  slotAt,
  textOf,
} from "../json.ts";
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
  ifDataUrl,
  type Mender,
  NO_SIGNATURE,
  type PastCall,
  prependToFirst,
  type Reading,
  type Requests,
  setTools,
  textAt,
} from "./api.ts";

/* OpenAI's Chat Completions, as it and its many imitators speak it. */

const FIELDS = [
  ...["messages", "tools", "tool_choice", "parallel_tool_calls", "response_format", "max_tokens"],
  ...[
    "max_completion_tokens",
    "temperature",
    "top_p",
    "top_k",
    "frequency_penalty",
    "presence_penalty",
    "seed",
    "stop",
  ],
  ...["reasoning", "reasoning_effort", "thinking", "enable_thinking", "chat_template_args", "verbosity"],
  ...["prompt_cache_key", "usage", "user"],
];
const AUTHORS: Record<string, Author> = {
  system: "instructions",
  developer: "instructions",
  assistant: "model",
  tool: "tool",
};
/** What a server may add to a tool call and want back, such as Gemini's thought signature. */
const CALL_EXTRAS = ["extra_content", "provider_specific_fields"];

const textBlock = (text: string) => ({ type: "text", text });
const nameOf = (toolOrCall: Json) => textOf(objectOf(toolOrCall.function).name);
const outputField = (body: Json) => ("max_completion_tokens" in body ? "max_completion_tokens" : "max_tokens");

function restrict(given: Json): Json {
  const body = { ...only(given, FIELDS), stream: true, stream_options: { include_usage: true } };
  // Some servers refuse a history in which the model said nothing.
  const messages = objectsIn(given.messages).filter((one) => one.role !== "assistant" || one.content || one.tool_calls);
  const restricted = { ...body, messages, tools: objectsIn(given.tools).filter(({ type }) => type === "function") };
  keepTools(restricted, () => true);
  return restricted;
}

function keepTools(body: Json, keep: (name: string) => boolean): void {
  const tools = objectsIn(body.tools).filter((tool) => keep(nameOf(tool)));
  setTools(body, tools);
}

function contentsOf(message: Json): Content[] {
  const by = AUTHORS[textOf(message.role)] ?? "user";
  if (!Array.isArray(message.content)) return [textAt(message, "content", by)];
  return objectsIn(message.content).map((block) =>
    block.type === "text" ? textAt(block, "text", by) : fileIn(block, by, dataIn(block), textBlock),
  );
}

function dataIn(block: Json): unknown {
  if (block.type === "image_url") return ifDataUrl(objectOf(block.image_url).url);
  if (block.type === "file") return ifDataUrl(objectOf(block.file).file_data);
  return block.type === "input_audio" ? objectOf(block.input_audio).data : undefined;
}

function callsOf(message: Json): PastCall[] {
  return objectsIn(message.tool_calls).map((call) => ({
    id: textOf(call.id),
    name: nameOf(call),
    input: jsonTextAt(objectOf(call.function), "arguments"),
    restore(extras) {
      if (!extras) return void (call.extra_content ??= { google: { thought_signature: NO_SIGNATURE } });
      Object.assign(call, only(extras, CALL_EXTRAS));
      message.reasoning_details ??= extras.reasoning_details;
    },
  }));
}

const blockOf = (one: Attachment) =>
  "text" in one
    ? textBlock(one.text)
    : { type: "image_url", image_url: { url: `data:${one.mimeType};base64,${one.base64}` } };

const request: Requests = {
  restrict,
  optional: {
    max_tokens: "max_completion_tokens",
    stream_options: null,
    temperature: null,
    top_p: null,
    top_k: null,
    reasoning_effort: null,
    verbosity: null,
    parallel_tool_calls: null,
    prompt_cache_key: null,
  },
  fieldName: COMMON_FIELD_NAME,
  contents: ({ messages }) => objectsIn(messages).flatMap(contentsOf),
  calls: ({ messages }) => objectsIn(messages).flatMap(callsOf),
  tools: ({ tools }) =>
    objectsIn(tools).map((tool) => ({
      name: nameOf(tool),
      schema: slotAt(objectOf(tool.function), "parameters", objectOf),
    })),
  outputLimit: (body) => slotAt(body, outputField(body), countOf),
  keepTools,

  forbidTools(body) {
    if (body.tools) body.tool_choice = "none";
  },

  attach: ({ messages }, attachments) => prependToFirst(messages, attachments.map(blockOf), textBlock),

  forgetReasoning({ messages }) {
    for (const message of objectsIn(messages)) {
      for (const field of ["reasoning", "reasoning_content", "reasoning_details"]) delete message[field];
      for (const call of objectsIn(message.tool_calls)) for (const field of CALL_EXTRAS) delete call[field];
    }
  },

  simple: (content, { name, description, schema }) => ({
    messages: [{ role: "user", content }],
    tools: [{ type: "function", function: { name, description, parameters: schema } }],
  }),
};

/* Replies. A mended one has deltas of text and reasoning, and then one chunk with its calls, its finish and its counts. */

interface Call {
  id: string;
  index: unknown;
  name: string;
  json: string;
  extras: Json;
}

const isWhole = (json: string) => /[}\]]\s*$/.test(json) && parseJson(json) !== undefined;

/** Servers give every call one index or none, one id or none, and repeat or change an id as a call goes on. */
function callContinuedBy(piece: Json, calls: Call[]): Call | undefined {
  const [id, name, json] = [textOf(piece.id), nameOf(piece), textOf(objectOf(piece.function).arguments)];
  const atIndex = calls.filter((call) => call.index === (piece.index ?? call.index));
  const sameId = (list: Call[]) => list.findLast((call) => id !== "" && call.id === id);
  if (!name) return sameId(atIndex) ?? sameId(calls) ?? atIndex.at(-1) ?? (id ? undefined : calls.at(-1));

  const known = id ? sameId(atIndex) : atIndex.at(-1);
  if (!known?.name) return known;
  const isDone = isWhole(known.json) && !(id && known.json === "{}");
  const repeatsIt = json ? json === known.json : id !== "";
  const beginsAnother = known.name !== name || (isDone && !repeatsIt);
  return beginsAnother ? undefined : known;
}

function gather(piece: Json, calls: Call[]): void {
  let call = callContinuedBy(piece, calls);
  if (!call) calls.push((call = { id: textOf(piece.id), index: piece.index, name: "", json: "", extras: {} }));
  const given = objectOf(piece.function).arguments;
  const json = isObject(given) ? JSON.stringify(given) : textOf(given);
  // Some send the whole input again after its pieces, or `{}` ahead of them.
  const startsOver = json.startsWith("{") && (call.json === "{}" || (json.startsWith(call.json) && isWhole(json)));
  call.json = startsOver ? json : call.json + json;
  call.name ||= nameOf(piece);
  Object.assign(call.extras, only(piece, CALL_EXTRAS));
}

/** Mistral gives a list of blocks, with its reasoning among them. */
function saidIn({ content, refusal, reasoning, reasoning_content, reasoning_details }: Json): Json {
  const textsIn = (blocks: unknown) => objectsIn(blocks).map(({ text }) => textOf(text));
  const thoughts = objectsIn(content).flatMap(({ thinking }) => [textOf(thinking), ...textsIn(thinking)]);
  const said = {
    content: textOf(content) + textsIn(content).join("") + textOf(refusal),
    reasoning: textOf(reasoning),
    reasoning_content: textOf(reasoning_content) + thoughts.join(""),
    reasoning_details: objectsIn(reasoning_details),
  };
  return Object.fromEntries(Object.entries(said).filter(([, value]) => value.length > 0));
}

function finishOf(reason: unknown): Finish | "error" {
  if (/length|max_?(output_)?tokens/i.test(String(reason))) return "length";
  if (/filter|safety|sensitive|refusal|prohibited|recitation/i.test(String(reason))) return "filter";
  return /error|abort|insufficient/i.test(String(reason)) ? "error" : "done";
}

/** OpenAI's totals include cached and reasoning tokens. Some servers count reasoning beside the completion, or only in the total. */
function tokensOf(usage: Json): Tokens {
  const details = objectOf(usage.prompt_tokens_details);
  const prompt = countOf(usage.prompt_tokens ?? usage.input_tokens);
  const completion = countOf(usage.completion_tokens ?? usage.output_tokens);
  const cacheRead = countOf(details.cached_tokens ?? usage.prompt_cache_hit_tokens ?? usage.cached_tokens);
  const cacheWrite = countOf(details.cache_write_tokens ?? usage.cache_creation_input_tokens);
  const named = countOf(objectOf(usage.completion_tokens_details).reasoning_tokens ?? usage.reasoning_tokens);
  const unlisted = countOf(countOf(usage.total_tokens) - prompt - completion);
  const isBeside = named > completion || unlisted >= named;
  return {
    input: countOf(prompt - cacheRead - cacheWrite),
    output: isBeside ? completion : completion - named,
    reasoning: named || unlisted,
    cacheRead,
    cacheWrite,
  };
}

function usageAsOpenAi(usage: Json): Json {
  const { input, output, reasoning, cacheRead, cacheWrite } = tokensOf(usage);
  const [prompt, completion] = [input + cacheRead + cacheWrite, output + reasoning];
  return {
    prompt_tokens: prompt,
    completion_tokens: completion,
    total_tokens: prompt + completion,
    prompt_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
    completion_tokens_details: { reasoning_tokens: reasoning },
    // With a key of the user's own, OpenRouter names only its fee.
    ...(typeof usage.cost === "number" && !usage.is_byok && { cost: usage.cost }),
  };
}

function mend(asked: Json): Mender {
  const calls: Call[] = [];
  const sealedReasoning: Json[] = [];
  let finish: Finish | undefined;
  let usage: Json | undefined;
  let endedWithUsage = false;

  const chunk = (delta: Json, reason: string | null = null) => ({
    id: "reply",
    choices: [{ index: 0, delta, finish_reason: reason }],
  });

  function next(event: Json): Json[] {
    const [choice] = objectsIn(event.choices);
    const reason = choice?.finish_reason ? finishOf(choice.finish_reason) : undefined;
    const error = event.object === "error" ? event : (event.error ?? choice?.error);
    if (error) return [{ error }];
    if (reason === "error") return [{ error: { code: 502, message: `It ended with "${choice?.finish_reason}".` } }];
    if (finish === undefined || finish === "done") finish = reason ?? finish;

    const counts = [event.usage, choice?.usage, objectOf(event.x_groq).usage].find(isObject);
    if (counts) usage = usageAsOpenAi(counts);
    endedWithUsage = counts !== undefined && !choice;

    const delta = objectOf(choice?.delta ?? choice?.message);
    for (const piece of objectsIn(delta.tool_calls)) gather(piece, calls);
    if (isObject(delta.function_call)) gather({ function: delta.function_call }, calls);
    sealedReasoning.push(...objectsIn(delta.reasoning_details).filter(({ type }) => type === "reasoning.encrypted"));
    const said = saidIn(delta);
    return Object.keys(said).length > 0 ? [chunk(said)] : [];
  }

  /** Where the server named no finish, a reply is whole if the server closed it and no call broke off. */
  function inferFinish(closed: boolean): Finish | undefined {
    if (!closed && !endedWithUsage) return undefined;
    if (countOf(usage?.completion_tokens) >= (request.outputLimit(asked).get() || Infinity)) return "length";
    return calls.every(({ json }) => !json || isWhole(json)) ? "done" : undefined;
  }

  /** A harness tells calls apart by their ids, so each gets one that the history lacks. */
  function wholeCalls(ending: Finish): Json[] {
    const taken = new Set(["", ...request.calls(asked).map((call) => call.id)]);
    const usable = calls.filter(({ name, json }) => name && (ending === "done" || isWhole(json)));
    return usable.map(({ id: given, name, json, extras }, index) => {
      const id = taken.has(given) ? newId("call") : given;
      taken.add(id);
      const sealed = index === 0 && sealedReasoning.length > 0 && { reasoning_details: sealedReasoning };
      return { index, id, type: "function", function: { name, arguments: json || "{}" }, ...extras, ...sealed };
    });
  }

  function end(closed: boolean): Json[] {
    const ending = finish ?? inferFinish(closed);
    if (!ending) return [];
    const whole = wholeCalls(ending);
    const reason = { done: whole.length > 0 ? "tool_calls" : "stop", length: "length", filter: "content_filter" }[
      ending
    ];
    return [{ ...chunk(whole.length > 0 ? { tool_calls: whole } : {}, reason), usage }];
  }

  return { next, end };
}

const deltaOf = ({ choices }: Json) => objectOf(objectsIn(choices)[0]?.delta);

function read(event: Json): Reading {
  if (event.error) return { error: event };
  const delta = deltaOf(event);
  const reason = objectsIn(event.choices)[0]?.finish_reason;
  if (!reason) return { gives: textOf(delta.content).trim() ? "text" : "reasoning" };

  const calls = objectsIn(delta.tool_calls);
  const extras = calls.map((call) => [textOf(call.id), only(call, [...CALL_EXTRAS, "reasoning_details"])] as const);
  const { usage } = event;
  return {
    gives: calls.length > 0 ? "call" : undefined,
    finish: finishOf(reason) as Finish,
    tokens: isObject(usage) ? tokensOf(usage) : undefined,
    cost: objectOf(usage).cost as number | undefined,
    extras: Object.fromEntries(extras.filter(([, fields]) => Object.keys(fields).length > 0)),
    last: true,
  };
}

const changeCalls = (change: CallChange) => (event: Json) => {
  for (const call of objectsIn(deltaOf(event).tool_calls)) {
    const [name, target] = [nameOf(call), objectOf(call.function)];
    if (change.wants(name)) target.arguments = changeJson(change, name, textOf(target.arguments));
  }
  return [event];
};

export const chat: Api = {
  sdk: "@ai-sdk/openai-compatible",
  path: /\/chat\/completions$/,
  request,
  reply: {
    closing: "[DONE]",
    // Mending reads a whole message as it does a delta.
    unstream: (reply) => (Array.isArray(reply.choices) ? [reply] : []),
    saying: (content) => ({ choices: [{ message: { content }, finish_reason: "stop" }] }),
    mend,
    read,
    changeCalls,
  },
};
