import { COUNTS, checkFieldNames, demand, emptyRequest, halves, onlyKeys, SIGNATURE, sse } from "./wire.ts";

const error = (code, status, message, details = undefined) => [code, { error: { code, message, status, details } }];
const quota = (quotaId) =>
  error(429, "RESOURCE_EXHAUSTED", "You exceeded your current quota, please check your plan and billing details.", [
    { "@type": "type.googleapis.com/google.rpc.QuotaFailure", violations: [{ quotaId }] },
    { "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "0.3s" },
  ]);

export const geminiWire = (callFields) => ({
  contentType: "text/event-stream",

  read(body) {
    onlyKeys(
      body,
      "systemInstruction contents tools toolConfig generationConfig safetySettings",
      "Invalid JSON payload",
    );
    demand(body.contents.at(-1).role === "user", "The last turn must be the user's");
    const asked = { ...emptyRequest(), output: body.generationConfig?.maxOutputTokens };
    function take(part) {
      onlyKeys(part, "text thought thoughtSignature inlineData functionCall functionResponse", "part");
      demand(Object.keys(part).length > 0, "A part must have one initialized field");
      if (part.text) asked.texts.push(part.text);
      if (part.inlineData) asked.pictures.push(part.inlineData.data);
      if (part.functionCall) {
        onlyKeys(part.functionCall, callFields, "function_call");
        asked.calls.push({
          name: part.functionCall.name,
          input: part.functionCall.args,
          signature: part.thoughtSignature,
        });
      }
      const { name: _, ...result } = part.functionResponse?.response ?? {};
      if (part.functionResponse) asked.results.push(Object.values(result).join("\n"));
      for (const file of part.functionResponse?.parts ?? []) take(file);
    }
    for (const { parts } of [body.systemInstruction ?? { parts: [] }, ...body.contents]) {
      const first = parts.find(({ functionCall }) => functionCall);
      const isSigned = [SIGNATURE, "skip_thought_signature_validator"].includes(first?.thoughtSignature);
      demand(!first || isSigned, "Function call is missing a thought_signature in functionCall parts.");
      parts.forEach(take);
    }
    for (const tool of body.tools ?? []) {
      onlyKeys(tool, "functionDeclarations", "tools");
      for (const { name, parameters, parametersJsonSchema: schema = parameters } of tool.functionDeclarations) {
        checkFieldNames(schema, /^[a-zA-Z_]\w{0,63}$/);
        asked.tools.push({ name, schema });
      }
    }
    return asked;
  },

  *events({ text = "", calls = [], finish = "done", counts = COUNTS }) {
    const chunk = (parts, more = {}, rest = {}) =>
      sse({ candidates: [{ content: { role: "model", parts }, ...more }], ...rest }).replaceAll("\n", "\r\n");
    for (const piece of halves(text)) yield chunk([{ text: piece }]);
    const parts = calls.map(([name, args], at) => ({
      functionCall: { name, args },
      ...(at === 0 && { thoughtSignature: SIGNATURE }),
    }));
    const usageMetadata = {
      promptTokenCount: counts.input + counts.cached,
      cachedContentTokenCount: counts.cached,
      candidatesTokenCount: counts.output,
      thoughtsTokenCount: counts.reasoning,
    };
    const finishReason = { done: "STOP", length: "MAX_TOKENS", filter: "SAFETY" }[finish];
    yield chunk(parts.length > 0 ? parts : [{ text: "" }], { finishReason }, { usageMetadata });
  },

  errors: {
    invalid: (message) => error(400, "INVALID_ARGUMENT", message),
    key: () => error(400, "INVALID_ARGUMENT", "API key not valid.", [{ reason: "API_KEY_INVALID" }]),
    busy: () => quota("GenerateRequestsPerMinutePerProjectPerModel"),
    spent: () => quota("GenerateRequestsPerDayPerProjectPerModel"),
    overflow: (context, input) =>
      error(
        400,
        "INVALID_ARGUMENT",
        `The input token count (${input}) exceeds the maximum number of tokens allowed (${context}).`,
      ),
  },
});
