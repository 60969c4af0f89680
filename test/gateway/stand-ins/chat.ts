import { base64In, COUNTS, callId, demand, emptyRequest, halves, onlyKeys, sse } from "./wire.ts";

const FIELDS =
  "model messages stream stream_options tools tool_choice max_tokens temperature top_p top_k reasoning_effort";
const error = (status, message, code = null) => [status, { error: { message, type: "invalid_request_error", code } }];

export const chatWire = (moreFields = "", cost = undefined) => ({
  contentType: "text/event-stream",

  read(body) {
    onlyKeys(body, `${FIELDS} ${moreFields}`, "body");
    demand(body.stream, "This stand-in only streams");
    const asked = { ...emptyRequest(), model: body.model, output: body.max_tokens };
    for (const { role, content, tool_calls = [], tool_call_id } of body.messages) {
      demand(content || tool_calls.length > 0 || role === "tool", "A message needs content or tool_calls");
      for (const block of Array.isArray(content) ? content : [{ type: "text", text: content ?? "" }]) {
        if (block.type === "image_url") asked.pictures.push(base64In(block.image_url.url));
        else (role === "tool" ? asked.results : asked.texts).push(block.text);
      }
      demand(role !== "tool" || asked.calls.some(({ id }) => id === tool_call_id), "A tool message answers no call");
      for (const call of tool_calls)
        asked.calls.push({ ...call, name: call.function.name, input: JSON.parse(call.function.arguments) });
    }
    demand(new Set(asked.calls.map(({ id }) => id)).size === asked.calls.length, "Duplicate tool call id");
    asked.tools = (body.tools ?? []).map(({ function: { name, parameters } }) => ({ name, schema: parameters }));
    return asked;
  },

  *events({ text = "", calls = [], finish = "done", counts = COUNTS }) {
    const chunk = (delta, finish_reason = null) => sse({ id: "c1", choices: [{ index: 0, delta, finish_reason }] });
    yield ": PROCESSING\n\n";
    yield chunk({ role: "assistant", content: "" });
    for (const content of halves(text)) yield chunk({ content });
    for (const [index, [name, input]] of calls.entries()) {
      yield chunk({ tool_calls: [{ index, id: callId(), type: "function", function: { name, arguments: "" } }] });
      for (const piece of halves(JSON.stringify(input)))
        yield chunk({ tool_calls: [{ index, function: { arguments: piece } }] });
    }
    yield chunk(
      {},
      { done: calls.length > 0 ? "tool_calls" : "stop", length: "length", filter: "content_filter" }[finish],
    );
    const usage = {
      prompt_tokens: counts.input + counts.cached,
      completion_tokens: counts.output + counts.reasoning,
      prompt_tokens_details: { cached_tokens: counts.cached },
      completion_tokens_details: { reasoning_tokens: counts.reasoning },
      cost,
    };
    yield sse({ id: "c1", choices: [], usage });
    yield "data: [DONE]\n\n";
  },

  errors: {
    invalid: (message) => error(400, message),
    key: () => error(401, "Incorrect API key provided."),
    busy: () => [...error(429, "Rate limit reached.", "rate_limit_exceeded"), { "retry-after": "1" }],
    spent: () => error(429, "You exceeded your current quota, please check your plan.", "insufficient_quota"),
    overflow: (context, input, output) =>
      error(
        400,
        `This model's maximum context length is ${context} tokens. However, you requested ${input + output} tokens ` +
          `(${input} in the messages, ${output} in the completion). Please reduce the length of the messages or completion.`,
      ),
  },
});
