import type { Tokens } from "../../../runs/usage.ts";
import { countOf, isObject, type Json, objectOf, objectsIn, only, slotAt, textOf } from "../json.ts";
import {
  type Api,
  type Attachment,
  type Author,
  type CallChange,
  type Content,
  type Finish,
  fileIn,
  NO_SIGNATURE,
  type Reading,
  type Requests,
  textAt,
} from "./api.ts";

/* Google's generateContent, on the Gemini API and on Vertex AI. */

const FIELDS = ["systemInstruction", "contents", "safetySettings"];
const GENERATION = [
  ...["maxOutputTokens", "temperature", "topP", "topK", "seed", "stopSequences", "frequencyPenalty", "presencePenalty"],
  ...["thinkingConfig", "responseMimeType", "responseSchema", "responseJsonSchema", "mediaResolution"],
];
/** Google also reads each name in snake case, so what is listed is kept, where others have what is forbidden taken out. */
const PART = ["text", "thought", "thoughtSignature", "inlineData", "functionCall", "functionResponse"];
const FILTERED = /SAFETY|RECITATION|BLOCKLIST|PROHIBITED|SPII|LANGUAGE|MODEL_ARMOR/;

const textPart = (text: string) => ({ text });
const partsOf = (content: unknown) => objectsIn(objectOf(content).parts);
const declarationsOf = ({ tools }: Json) => objectsIn(tools).flatMap((tool) => objectsIn(tool.functionDeclarations));

function restrictPart(given: Json): Json {
  const part = only(given, PART);
  if (!isObject(part.functionResponse)) return part;
  const result = only(part.functionResponse, ["id", "name", "response"]);
  const files = partsOf(part.functionResponse).filter(({ inlineData }) => inlineData);
  if (files.length > 0) result.parts = files.map((file) => only(file, ["inlineData"]));
  return { ...part, functionResponse: result };
}

function restrict(given: Json): Json {
  const restricted = (content: unknown) => ({ ...only(content, ["role"]), parts: partsOf(content).map(restrictPart) });
  const body: Json = {
    ...only(given, FIELDS),
    contents: objectsIn(given.contents).map(restricted),
    generationConfig: only(given.generationConfig, GENERATION),
    tools: given.tools,
  };
  if (given.systemInstruction) body.systemInstruction = restricted(given.systemInstruction);
  if (given.toolConfig) body.toolConfig = only(given.toolConfig, ["functionCallingConfig"]);
  keepTools(body, () => true);
  return body;
}

function keepTools(body: Json, keep: (name: string) => boolean): void {
  const functionDeclarations = declarationsOf(body).filter(({ name }) => keep(textOf(name)));
  if (functionDeclarations.length > 0) body.tools = [{ functionDeclarations }];
  else for (const field of ["tools", "toolConfig"]) delete body[field];
}

function contentsOf(content: unknown, by: Author): Content[] {
  return partsOf(content).flatMap((part) => {
    if (part.functionCall) return [textAt({}, "text", by)];
    if (isObject(part.functionResponse)) return contentsOfResult(part.functionResponse);
    return [typeof part.text === "string" ? textAt(part, "text", by) : fileIn(part, by, dataOf(part), textPart)];
  });
}

const dataOf = (part: Json) => objectOf(part.inlineData).data;

/** A result's files stand apart from its text, and a note can only join the text. */
function contentsOfResult(result: Json): Content[] {
  const response = objectOf(result.response);
  const texts = Object.keys(response).filter((key) => key !== "name" && typeof response[key] === "string");
  const files = partsOf(result).map(
    (file): Content => ({
      kind: "file",
      by: "tool",
      value: textOf(dataOf(file)),
      replace(note) {
        const others = partsOf(result).filter((other) => other !== file);
        Object.assign(result, {
          parts: others.length > 0 ? others : undefined,
          response: Object.assign(response, { note }),
        });
      },
    }),
  );
  return [...texts.map((key) => textAt(response, key, "tool")), ...files];
}

const partOf = (one: Attachment) =>
  "text" in one ? textPart(one.text) : { inlineData: { mimeType: one.mimeType, data: one.base64 } };

const request: Requests = {
  restrict,
  optional: {},
  fieldName: /^[a-zA-Z_]\w{0,63}$/,
  contents: (body) => [
    ...contentsOf(body.systemInstruction, "instructions"),
    ...objectsIn(body.contents).flatMap((one) => contentsOf(one, one.role === "model" ? "model" : "user")),
  ],
  calls: ({ contents }) =>
    objectsIn(contents)
      .flatMap(partsOf)
      .flatMap(({ functionCall }) => (isObject(functionCall) ? [functionCall] : []))
      .map((call) => ({ id: textOf(call.id), name: textOf(call.name), input: slotAt(call, "args", objectOf) })),
  tools: (body) =>
    declarationsOf(body).map((tool) => ({
      name: textOf(tool.name),
      schema: slotAt(tool, tool.parametersJsonSchema ? "parametersJsonSchema" : "parameters", objectOf),
    })),
  outputLimit: (body) => slotAt(objectOf(body.generationConfig), "maxOutputTokens", countOf),
  keepTools,

  forbidTools(body) {
    if (body.tools) body.toolConfig = { functionCallingConfig: { mode: "NONE" } };
  },

  attach({ contents }, attachments) {
    const first = objectsIn(contents).find(({ role }) => role === "user");
    if (first) first.parts = [...attachments.map(partOf), ...partsOf(first)];
  },

  forgetReasoning({ contents }) {
    for (const part of objectsIn(contents).flatMap(partsOf))
      part.thoughtSignature = part.functionCall ? NO_SIGNATURE : undefined;
  },

  simple: (text, { name, description, schema }) => ({
    contents: [{ role: "user", parts: [textPart(text)] }],
    tools: [{ functionDeclarations: [{ name, description, parameters: schema }] }],
  }),
};

/** From Gemini 3 on, the first call of each turn needs a signature, which one that another model made has not. */
export function signCalls({ contents }: Json, model: string): void {
  if (/^gem(ini-[12]|ma)/.test(model)) return;
  for (const turn of objectsIn(contents)) {
    const first = partsOf(turn).find(({ functionCall }) => functionCall);
    if (first) first.thoughtSignature ??= NO_SIGNATURE;
  }
}

/** The prompt's count includes what was cached. Thoughts are counted beside the output. */
function tokensOf(usage: unknown): Tokens | undefined {
  if (!isObject(usage) || !usage.promptTokenCount) return undefined;
  const cacheRead = countOf(usage.cachedContentTokenCount);
  return {
    input: countOf(countOf(usage.promptTokenCount) - cacheRead),
    output: countOf(usage.candidatesTokenCount),
    reasoning: countOf(usage.thoughtsTokenCount),
    cacheRead,
    cacheWrite: 0,
  };
}

function finishOf(reason: string): Finish | undefined {
  if (!reason || reason === "FINISH_REASON_UNSPECIFIED") return undefined;
  if (FILTERED.test(reason)) return "filter";
  // Any other reason, such as a malformed call, also leaves the reply unfinished.
  return reason === "STOP" ? "done" : "length";
}

function givenBy(parts: Json[]): Reading["gives"] {
  if (parts.some(({ functionCall }) => functionCall)) return "call";
  if (parts.some(({ text, thought }) => !thought && textOf(text).trim())) return "text";
  return parts.some(({ text }) => text) ? "reasoning" : undefined;
}

function read(event: Json): Reading {
  if (event.error) return { error: event };
  const { blockReason } = objectOf(event.promptFeedback);
  if (blockReason)
    return { error: { error: { code: 400, message: `Its content filter blocked the prompt: ${blockReason}` } } };
  const [candidate = {}] = objectsIn(event.candidates);
  return {
    gives: givenBy(partsOf(candidate.content)),
    finish: finishOf(textOf(candidate.finishReason)),
    tokens: tokensOf(event.usageMetadata),
  };
}

/** A call always comes whole. */
const changeCalls = (change: CallChange) => (event: Json) => {
  for (const { functionCall } of objectsIn(event.candidates).flatMap(({ content }) => partsOf(content))) {
    const call = objectOf(functionCall);
    if (change.wants(textOf(call.name))) call.args = change.apply(textOf(call.name), objectOf(call.args));
  }
  return [event];
};

export const gemini: Api = {
  sdk: "@ai-sdk/google",
  path: /:streamGenerateContent$/,
  request,
  reply: {
    unstream: (reply) => (reply.candidates || reply.promptFeedback ? [reply] : []),
    saying: (text) => ({ candidates: [{ content: { role: "model", parts: [textPart(text)] }, finishReason: "STOP" }] }),
    read,
    changeCalls,
  },
};
