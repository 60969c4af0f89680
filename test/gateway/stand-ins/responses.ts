import { base64In, COUNTS, callId, demand, emptyRequest, halves, onlyKeys, SIGNATURE, sse } from "./wire.ts";

const FIELDS =
  "model input instructions stream store include tools tool_choice max_output_tokens reasoning text prompt_cache_key";
const error = (status, message, code = null) => [status, { error: { message, type: "invalid_request_error", code } }];
const event = (type, rest) => sse({ type, ...rest }, type);

export const responsesWire = {
  contentType: "text/event-stream",

  read(body) {
    onlyKeys(body, FIELDS, "body");
    demand(body.stream && body.store === false, "This stand-in only streams, and stores nothing");
    const asked = { ...emptyRequest(), model: body.model, output: body.max_output_tokens };
    function take(content, texts) {
      for (const block of Array.isArray(content) ? content : [{ text: content }]) {
        if (block.type === "input_image") asked.pictures.push(base64In(block.image_url));
        else texts.push(block.text);
      }
    }
    for (const item of body.input) {
      if (item.type === "reasoning") demand(item.encrypted_content === SIGNATURE, "Item not found: store is false");
      else if (item.type === "function_call")
        asked.calls.push({ id: item.call_id, name: item.name, input: JSON.parse(item.arguments) });
      else if (item.type !== "function_call_output") take(item.content, asked.texts);
      else {
        demand(
          asked.calls.some(({ id }) => id === item.call_id),
          "No tool call found for function call output",
        );
        take(item.output, asked.results);
      }
    }
    asked.tools = (body.tools ?? []).map(({ name, parameters }) => ({ name, schema: parameters }));
    return asked;
  },

  *events({ text = "", calls = [], finish = "done", counts = COUNTS }) {
    yield event("response.created", { response: { id: "resp_1", created_at: 1, model: "m" } });
    const items = [
      { type: "reasoning", id: `rs_${callId()}`, encrypted_content: SIGNATURE, summary: [] },
      ...(text ? [{ type: "message", id: `msg_${callId()}`, role: "assistant" }] : []),
      ...calls.map(([name, input]) => ({
        type: "function_call",
        id: `fc_${callId()}`,
        call_id: callId(),
        name,
        arguments: JSON.stringify(input),
      })),
    ];
    for (const [output_index, item] of items.entries()) {
      yield event("response.output_item.added", {
        output_index,
        item: { ...item, ...(item.arguments && { arguments: "" }) },
      });
      const kind = item.type === "message" ? "output_text" : "function_call_arguments";
      for (const delta of halves(item.type === "message" ? text : (item.arguments ?? "")))
        yield event(`response.${kind}.delta`, { item_id: item.id, output_index, delta });
      yield event("response.output_item.done", { output_index, item: { ...item, status: "completed" } });
    }
    const usage = {
      input_tokens: counts.input + counts.cached,
      output_tokens: counts.output + counts.reasoning,
      input_tokens_details: { cached_tokens: counts.cached },
      output_tokens_details: { reasoning_tokens: counts.reasoning },
    };
    const reason = { length: "max_output_tokens", filter: "content_filter" }[finish];
    yield event(reason ? "response.incomplete" : "response.completed", {
      response: { usage, incomplete_details: reason ? { reason } : null },
    });
  },

  errors: {
    invalid: (message) => error(400, message),
    key: () => error(401, "Incorrect API key provided."),
    busy: () => [...error(429, "Rate limit reached.", "rate_limit_exceeded"), { "retry-after-ms": "300" }],
    spent: () => error(429, "You exceeded your current quota, please check your plan.", "insufficient_quota"),
    // It finds this out only once the stream has begun.
    overflow: () => [
      200,
      event("response.created", { response: { id: "resp_1", created_at: 1, model: "m" } }) +
        event("response.failed", {
          response: {
            error: { code: "context_length_exceeded", message: "Your input exceeds the context window of this model." },
          },
        }),
    ],
  },
};
