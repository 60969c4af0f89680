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
  sse,
} from "./wire.ts";

const FIELDS = "system messages stream tools tool_choice max_tokens temperature thinking output_config";
const body = (type, message) => ({ type: "error", error: { type, message } });
const event = (type, rest = {}) => sse({ type, ...rest }, type);

export const messagesWire = (moreFields, moreToolFields = "") => ({
  contentType: "text/event-stream",

  read(body) {
    onlyKeys(body, `${FIELDS} ${moreFields}`, "body");
    demand(body.stream && body.max_tokens, "max_tokens: Field required");
    demand(body.messages.at(-1).role === "user", "The conversation must end with a user message");
    const asked = { ...emptyRequest(), model: body.model, output: body.max_tokens };
    function take(content, texts) {
      for (const block of Array.isArray(content) ? content : [{ type: "text", text: content }]) {
        if (block.type === "text")
          demand(texts.push(block.text) && block.text, "text content blocks must be non-empty");
        else if (block.type === "thinking")
          demand(block.signature === SIGNATURE, "Invalid `signature` in `thinking` block");
        else if (block.type === "tool_use") asked.calls.push(block);
        else if (block.type === "image")
          asked.pictures.push(block.source.data ?? demand(false, "A URL was given to fetch"));
        else {
          demand(
            asked.calls.some(({ id }) => id === block.tool_use_id),
            "unexpected `tool_use_id` found in `tool_result`",
          );
          take(block.content, asked.results);
        }
      }
    }
    take(body.system ?? [], asked.texts);
    for (const { content } of body.messages) take(content, asked.texts);
    for (const tool of body.tools ?? []) {
      onlyKeys(tool, `name description input_schema cache_control ${moreToolFields}`, "tools");
      checkFieldNames(tool.input_schema, CLAUDE_FIELD);
      asked.tools.push({ name: tool.name, schema: tool.input_schema });
    }
    return asked;
  },

  *events({ text = "", calls = [], finish = "done", counts = COUNTS }) {
    const usage = { input_tokens: counts.input, cache_read_input_tokens: counts.cached, output_tokens: 1 };
    yield event("message_start", { message: { id: "msg_1", role: "assistant", usage } });
    yield event("ping");
    const thinking = [
      { type: "thinking_delta", thinking: "Hm." },
      { type: "signature_delta", signature: SIGNATURE },
    ];
    const blocks = [
      ...(calls.length > 0 ? [[{ type: "thinking", thinking: "" }, thinking]] : []),
      ...(text ? [[{ type: "text", text: "" }, halves(text).map((text) => ({ type: "text_delta", text }))]] : []),
      ...calls.map(([name, input]) => [
        { type: "tool_use", id: callId(), name, input: {} },
        halves(JSON.stringify(input)).map((partial_json) => ({ type: "input_json_delta", partial_json })),
      ]),
    ];
    for (const [index, [content_block, deltas]] of blocks.entries()) {
      yield event("content_block_start", { index, content_block });
      for (const delta of deltas) yield event("content_block_delta", { index, delta });
      yield event("content_block_stop", { index });
    }
    const stop_reason = { done: calls.length > 0 ? "tool_use" : "end_turn", length: "max_tokens", filter: "refusal" }[
      finish
    ];
    yield event("message_delta", {
      delta: { stop_reason },
      usage: { output_tokens: counts.output + counts.reasoning },
    });
    yield event("message_stop");
  },

  errors: {
    invalid: (message) => [400, body("invalid_request_error", message)],
    key: () => [401, body("authentication_error", "invalid x-api-key")],
    // Under load it can say so after its 200.
    busy: () => [
      200,
      event("message_start", { message: { usage: { input_tokens: 1 } } }) +
        sse(body("overloaded_error", "Overloaded"), "error"),
    ],
    spent: () => [400, body("invalid_request_error", "Your credit balance is too low to access the API.")],
    overflow: (context, input) => [
      400,
      body("invalid_request_error", `prompt is too long: ${input} tokens > ${context} maximum`),
    ],
  },
});
