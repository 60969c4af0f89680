import { createRequire } from "node:module";
import type * as EventStreams from "@smithy/core/event-streams";
import { countOf, isObject, type Json, objectOf, objectsIn, only, parseObject, slotAt, textOf } from "../json.ts";
import {
  type Api,
  type Attachment,
  type Author,
  type CallChange,
  COMMON_FIELD_NAME,
  type Content,
  changeJson,
  type Finish,
  type Framing,
  fileIn,
  type Reading,
  type Requests,
  textAt,
} from "./api.ts";
import { fitThinking, listedBetas } from "./messages.ts";

/* Amazon Bedrock's ConverseStream. Here an event is an object with one key, which is its type. */

const FIELDS = ["system", "messages", "serviceTier"];
/** These go to the model as they are, so they could also hold its maker's own tools. */
const MODEL_FIELDS = ["thinking", "output_config", "reasoning", "reasoning_effort", "reasoningConfig", "top_k"];
const FINISHES: Record<string, Finish> = {
  max_tokens: "length",
  model_context_window_exceeded: "length",
  malformed_model_output: "length",
  malformed_tool_use: "length",
  content_filtered: "filter",
  guardrail_intervened: "filter",
};
/** The status that each would have had, had it come before the stream. Any other is a failure of the service. */
const EXCEPTIONS: Record<string, number> = { validationException: 400, throttlingException: 429 };

const textBlock = (text: string) => ({ text });
const blocksOf = ({ content }: Json) => objectsIn(content);
const toolsOf = ({ toolConfig }: Json) => objectsIn(objectOf(toolConfig).tools);

function restrict(given: Json): Json {
  const forModel = only(given.additionalModelRequestFields, MODEL_FIELDS);
  const betas = listedBetas([objectOf(given.additionalModelRequestFields).anthropic_beta].flat());
  if (betas.length > 0) forModel.anthropic_beta = betas;
  const body = {
    ...only(given, FIELDS),
    inferenceConfig: only(given.inferenceConfig, ["maxTokens", "temperature", "topP", "stopSequences"]),
    toolConfig: only(given.toolConfig, ["tools", "toolChoice"]),
    ...(Object.keys(forModel).length > 0 && { additionalModelRequestFields: forModel }),
  };
  keepTools(body, () => true);
  return body;
}

function keepTools(body: Json, keep: (name: string) => boolean): void {
  const specs = toolsOf(body).filter(({ toolSpec }) => isObject(toolSpec) && keep(textOf(toolSpec.name)));
  if (specs.length > 0) objectOf(body.toolConfig).tools = specs.map(({ toolSpec }) => ({ toolSpec }));
  else delete body.toolConfig;
}

function contentsOf(blocks: Json[], by: Author): Content[] {
  return blocks.flatMap((block) => {
    if (typeof block.text === "string") return [textAt(block, "text", by)];
    if (block.toolResult && by !== "tool") return contentsOf(blocksOf(objectOf(block.toolResult)), "tool");
    if (block.toolUse) return [textAt({}, "text", by)];
    if (block.cachePoint || block.reasoningContent || block.json) return [];
    const { source } = objectOf(block.image ?? block.document ?? block.video);
    return [fileIn(block, by, objectOf(source).bytes, textBlock)];
  });
}

const blockOf = (one: Attachment) =>
  "text" in one
    ? textBlock(one.text)
    : { image: { format: one.mimeType.replace("image/", ""), source: { bytes: one.base64 } } };

const request: Requests = {
  restrict,
  optional: {},
  fieldName: COMMON_FIELD_NAME,
  contents: ({ system, messages }) => [
    ...contentsOf(objectsIn(system), "instructions"),
    ...objectsIn(messages).flatMap((one) => contentsOf(blocksOf(one), one.role === "assistant" ? "model" : "user")),
  ],
  calls: ({ messages }) =>
    objectsIn(messages)
      .flatMap(blocksOf)
      .flatMap(({ toolUse }) => (isObject(toolUse) ? [toolUse] : []))
      .map((call) => ({ id: textOf(call.toolUseId), name: textOf(call.name), input: slotAt(call, "input", objectOf) })),
  tools: (body) =>
    toolsOf(body)
      .map(({ toolSpec }) => objectOf(toolSpec))
      .map((spec) => ({ name: textOf(spec.name), schema: slotAt(objectOf(spec.inputSchema), "json", objectOf) })),

  outputLimit: ({ inferenceConfig, additionalModelRequestFields }) => ({
    get: () => countOf(objectOf(inferenceConfig).maxTokens),
    set(tokens) {
      objectOf(inferenceConfig).maxTokens = tokens;
      fitThinking(objectOf(objectOf(additionalModelRequestFields).thinking), tokens);
    },
  }),
  keepTools,
  // It has no such choice, and refuses a history with calls unless the tools are offered.
  forbidTools() {},

  attach({ messages }, attachments) {
    const first = objectsIn(messages).find(({ role }) => role === "user");
    if (first) first.content = [...attachments.map(blockOf), ...blocksOf(first)];
  },

  forgetReasoning(body) {
    const messages = objectsIn(body.messages);
    for (const message of messages) message.content = blocksOf(message).filter((block) => !block.reasoningContent);
    body.messages = messages.filter((message) => blocksOf(message).length > 0);
    const forModel = objectOf(body.additionalModelRequestFields);
    if (objectOf(forModel.thinking).type === "enabled") delete forModel.thinking;
  },

  simple: (text, { name, description, schema }) => ({
    messages: [{ role: "user", content: [textBlock(text)] }],
    toolConfig: { tools: [{ toolSpec: { name, description, inputSchema: { json: schema } } }] },
  }),
};

let loaded: { streams: typeof EventStreams; codec: EventStreams.EventStreamCodec } | undefined;

/** Loaded at first use, so that a server without Bedrock does not pay for it. */
function library() {
  if (loaded) return loaded;
  const streams: typeof EventStreams = createRequire(import.meta.url)("@smithy/core/event-streams");
  const codec = new streams.EventStreamCodec(
    (bytes) => Buffer.from(bytes).toString(),
    (text) => Buffer.from(text),
  );
  return (loaded = { streams, codec });
}

const framing: Framing = {
  contentType: "application/vnd.amazon.eventstream",

  async *decode(chunks) {
    const { streams, codec } = library();
    for await (const frame of streams.getChunkedStream(chunks)) {
      const { headers, body } = codec.decode(frame);
      const header = (name: string) => textOf(headers[name]?.value);
      const payload = parseObject(Buffer.from(body).toString()) ?? {};
      if (header(":message-type") === "event") yield { [header(":event-type")]: payload };
      else {
        const type = header(":exception-type") || header(":error-code");
        yield { error: { type, code: EXCEPTIONS[type] ?? 503, message: payload.message ?? header(":error-message") } };
      }
    }
  },

  encode(event) {
    const [[type, payload] = ["", {}]] = Object.entries(event);
    const named = { ":message-type": "event", ":event-type": type, ":content-type": "application/json" };
    const headers = Object.entries(named).map(([name, value]) => [name, { type: "string" as const, value }]);
    return library().codec.encode({ headers: Object.fromEntries(headers), body: Buffer.from(JSON.stringify(payload)) });
  },
};

function read({ error, contentBlockStart, contentBlockDelta, messageStop, metadata }: Json): Reading {
  if (error) return { error: { error } };
  if (objectOf(objectOf(contentBlockStart).start).toolUse) return { gives: "call" };
  if (isObject(contentBlockDelta))
    return { gives: textOf(objectOf(contentBlockDelta.delta).text).trim() ? "text" : "reasoning" };
  if (isObject(messageStop)) return { finish: FINISHES[textOf(messageStop.stopReason)] ?? "done" };
  if (!isObject(metadata)) return {};
  // The input's count leaves out what was cached.
  const usage = objectOf(metadata.usage);
  const tokens = {
    input: countOf(usage.inputTokens),
    output: countOf(usage.outputTokens),
    cacheRead: countOf(usage.cacheReadInputTokens),
    cacheWrite: countOf(usage.cacheWriteInputTokens),
  };
  return { tokens, last: true };
}

const deltaAt = (index: unknown, delta: Json) => ({ contentBlockDelta: { contentBlockIndex: index, delta } });

function eventsOf({ text, toolUse, reasoningContent }: Json, index: number): Json[] {
  if (isObject(toolUse)) {
    const start = { toolUse: only(toolUse, ["toolUseId", "name"]) };
    const input = JSON.stringify(toolUse.input);
    return [{ contentBlockStart: { contentBlockIndex: index, start } }, deltaAt(index, { toolUse: { input } })];
  }
  if (!reasoningContent) return [deltaAt(index, { text: textOf(text) })];
  const reasoning = Object.entries(objectOf(objectOf(reasoningContent).reasoningText));
  return reasoning.map(([field, value]) => deltaAt(index, { reasoningContent: { [field]: value } }));
}

function unstream({ output, stopReason = "end_turn", usage }: Json): Json[] {
  if (!isObject(output)) return [];
  const blocks = blocksOf(objectOf(output.message)).flatMap((block, index) => [
    ...eventsOf(block, index),
    { contentBlockStop: { contentBlockIndex: index } },
  ]);
  const counts = usage ?? { inputTokens: 0, outputTokens: 0 };
  return [
    { messageStart: { role: "assistant" } },
    ...blocks,
    { messageStop: { stopReason } },
    { metadata: { usage: counts } },
  ];
}

function changeCalls(change: CallChange) {
  const held = new Map<unknown, { name: string; json: string }>();
  return (event: Json): Json[] => {
    const { contentBlockIndex: index, start, delta } = objectOf(Object.values(event)[0]);
    const name = textOf(objectOf(objectOf(start).toolUse).name);
    if (name && change.wants(name)) held.set(index, { name, json: "" });
    const call = held.get(index);
    if (call && event.contentBlockDelta) {
      call.json += textOf(objectOf(objectOf(delta).toolUse).input);
      return [];
    }
    if (!call || !event.contentBlockStop) return [event];
    return [deltaAt(index, { toolUse: { input: changeJson(change, call.name, call.json) } }), event];
  };
}

export const converse: Api = {
  sdk: "@ai-sdk/amazon-bedrock",
  path: /\/converse-stream$/,
  request,
  reply: {
    framing,
    unstream,
    saying: (text) => ({ output: { message: { content: [textBlock(text)] } } }),
    read,
    changeCalls,
  },
};
