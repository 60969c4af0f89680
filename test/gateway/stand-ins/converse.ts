import { crc32 } from "node:zlib";
import {
  CLAUDE_FIELD,
  COUNTS,
  callId,
  checkFieldNames,
  demand,
  emptyRequest,
  halves,
  onlyKeys,
  SIGNATURE,
} from "./wire.ts";

const error = (status, type, message) => [status, { message }, { "x-amzn-errortype": type }];

function bigEndian(value, bytes) {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

/** Two lengths and their checksum, headers of type 7 (text), the payload, and a checksum of it all. */
function frame(headers, payload) {
  const named = Object.entries({ ...headers, ":content-type": "application/json" });
  const head = Buffer.concat(
    named.flatMap(([name, value]) => [
      bigEndian(name.length, 1),
      Buffer.from(name),
      Buffer.of(7),
      bigEndian(value.length, 2),
      Buffer.from(value),
    ]),
  );
  // The service pads each event, so that its length gives nothing away.
  const body = Buffer.from(JSON.stringify({ ...payload, p: "abcdefgh" }));
  const lengths = Buffer.concat([bigEndian(16 + head.length + body.length, 4), bigEndian(head.length, 4)]);
  const message = Buffer.concat([lengths, bigEndian(crc32(lengths), 4), head, body]);
  return Buffer.concat([message, bigEndian(crc32(message), 4)]);
}
const event = (type, payload) => frame({ ":message-type": "event", ":event-type": type }, payload);

export const converseWire = {
  contentType: "application/vnd.amazon.eventstream",

  read(body) {
    onlyKeys(
      body,
      "system messages inferenceConfig toolConfig additionalModelRequestFields",
      "Malformed input request",
    );
    const asked = { ...emptyRequest(), output: body.inferenceConfig?.maxTokens };
    function take(blocks, texts) {
      for (const block of blocks) {
        demand(Object.keys(block).length === 1, "A content block must set exactly one field");
        if ("text" in block)
          demand(texts.push(block.text) && block.text.trim(), "The text field in the ContentBlock is blank");
        if (block.image) asked.pictures.push(block.image.source.bytes ?? demand(false, "A bucket was given to read"));
        if (block.reasoningContent)
          demand(
            block.reasoningContent.reasoningText.signature === SIGNATURE,
            "Invalid `signature` in `thinking` block",
          );
        if (block.toolUse) asked.calls.push({ ...block.toolUse, id: block.toolUse.toolUseId });
        if (block.toolResult) take(block.toolResult.content, asked.results);
      }
    }
    take(body.system ?? [], asked.texts);
    for (const [at, { role, content }] of body.messages.entries()) {
      demand(
        role === (at % 2 === 0 ? "user" : "assistant"),
        "A conversation must alternate between user and assistant roles",
      );
      take(content, asked.texts);
    }
    demand(
      body.toolConfig || asked.calls.length === 0,
      "The toolConfig field must be defined when using toolUse blocks",
    );
    for (const { toolSpec } of body.toolConfig?.tools ?? []) {
      checkFieldNames(toolSpec.inputSchema.json, CLAUDE_FIELD);
      asked.tools.push({ name: toolSpec.name, schema: toolSpec.inputSchema.json });
    }
    return asked;
  },

  *events({ text = "", calls = [], finish = "done", counts = COUNTS }) {
    yield event("messageStart", { role: "assistant" });
    const blocks = [
      ...(calls.length > 0
        ? [[undefined, [{ reasoningContent: { text: "Hm." } }, { reasoningContent: { signature: SIGNATURE } }]]]
        : []),
      ...(text ? [[undefined, halves(text).map((text) => ({ text }))]] : []),
      ...calls.map(([name, input]) => [
        { toolUse: { toolUseId: callId(), name } },
        halves(JSON.stringify(input)).map((input) => ({ toolUse: { input } })),
      ]),
    ];
    for (const [contentBlockIndex, [start, deltas]] of blocks.entries()) {
      if (start) yield event("contentBlockStart", { contentBlockIndex, start });
      for (const delta of deltas) yield event("contentBlockDelta", { contentBlockIndex, delta });
      yield event("contentBlockStop", { contentBlockIndex });
    }
    const stopReason = {
      done: calls.length > 0 ? "tool_use" : "end_turn",
      length: "max_tokens",
      filter: "content_filtered",
    }[finish];
    yield event("messageStop", { stopReason });
    const usage = {
      inputTokens: counts.input,
      cacheReadInputTokens: counts.cached,
      outputTokens: counts.output + counts.reasoning,
    };
    yield event("metadata", { usage, metrics: { latencyMs: 1 } });
  },

  errors: {
    invalid: (message) => error(400, "ValidationException", message),
    key: () =>
      error(
        403,
        "InvalidSignatureException",
        "The request signature we calculated does not match the signature you provided.",
      ),
    busy: () => [
      200,
      Buffer.concat([
        event("messageStart", { role: "assistant" }),
        frame(
          { ":message-type": "exception", ":exception-type": "throttlingException" },
          { message: "Too many tokens, please wait before trying again." },
        ),
      ]),
    ],
    spent: () => error(429, "ThrottlingException", "Too many tokens per day, please wait before trying again."),
    overflow: () => error(400, "ValidationException", "Input is too long for requested model."),
  },
};
