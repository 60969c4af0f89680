import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { getGlobalDispatcher } from "undici";
import { describe, expect, test } from "vitest";
import { namedLimits } from "../../src/gateway/models/calls/named-limits.ts";
import { kindOf } from "../../src/gateway/models/calls/refusals.ts";
import { readModelEntries } from "../../src/gateway/models/config-files.ts";
import { limitsFrom } from "../../src/gateway/models/limits.ts";
import { askServer } from "../../src/gateway/models/listing.ts";
import { listen, temporaryFolder } from "../support/machine.ts";
import { closedAfter } from "../support/suites.ts";

const CATALOG = { context: 200_000, output: 64_000, images: true };

test.for([
  ["nothing", {}, { context: 32_768, output: 8192, images: true, isAssumed: true }],
  ["its server", { listed: { context: 16_384 } }, { context: 16_384, output: 4096, isAssumed: false }],
  [
    "a person, over its server",
    { stated: { context: 9000, output: 6000, images: false }, listed: CATALOG },
    { context: 9000, output: 6000, images: false },
  ],
  ["the catalog", { catalogued: CATALOG }, CATALOG],
  ["a catalog that leaves no room", { catalogued: { context: 131_072, output: 131_072 } }, { output: 32_768 }],
  [
    "a refusal, which lowers",
    { stated: { context: 32_768, output: 8192 }, learnt: { context: 8192 } },
    { context: 8192, output: 2048 },
  ],
  [
    "a refusal, which never raises",
    { catalogued: CATALOG, learnt: { context: 1e6, output: 4096 } },
    { context: 200_000, output: 4096 },
  ],
  [
    "a refusal, in place of a guess",
    { learnt: { context: 128_000 } },
    { context: 128_000, output: 8192, isAssumed: false },
  ],
])("the limits of a model, as told by %s", ([, sources, limits]) => {
  expect(limitsFrom({ stated: {}, assumed: 32_768, ...sources })).toMatchObject(limits);
});

test.for([
  [
    "maximum context length is 16384 tokens. However, you requested 20000 tokens (12000 in the messages, 8000 in the completion)",
    16_384,
    12_000,
  ],
  [
    "'max_tokens' is too large: 8192. This model's maximum context length is 8192 tokens and your request has 7001 input tokens",
    8192,
    7001,
  ],
  [
    "You passed 9000 input tokens and requested 100 output tokens. However, the model's context length is only 8,192 tokens",
    8192,
    9000,
  ],
  ["max_tokens=8192 cannot be greater than max_model_len=max_total_tokens=4096.", 4096, undefined],
  [
    '{"error":{"message":"request exceeds the available context size","n_prompt_tokens":5000,"n_ctx":4096}}',
    4096,
    5000,
  ],
  ["prompt is too long: 210000 tokens > 200000 maximum", 200_000, 210_000],
  ["input length and `max_tokens` exceed context limit: 190000 + 32000 > 200000", 200_000, 190_000],
  ["The input token count (1100000) exceeds the maximum number of tokens allowed (1048576).", 1_048_576, 1_100_000],
  ["The input (9000 tokens) is longer than the model's context length (8192 tokens).", 8192, 9000],
  ["Prompt contains 40000 tokens, too large for model with 32768 maximum context length", 32_768, 40_000],
  [
    "`inputs` tokens + `max_new_tokens` must be <= 4096. Given: 3000 `inputs` tokens and 2000 `max_new_tokens`",
    4096,
    3000,
  ],
  ["the model is loaded with context length of only 4096 tokens", 4096, undefined],
  ["This model's maximum context length is 3 tokens. However, your request has 8 input tokens.", undefined, 8],
])("an overflow names its sizes: %s", ([text, context, input]) => {
  expect(kindOf(400, text)).toBe("overflow");
  expect(namedLimits(text)).toMatchObject({ context, input });
});

test.for([
  "max_tokens is too large: 8192. This model supports at most 4096 completion tokens",
  "max_tokens: 8192 > 4096, which is the maximum allowed number of output tokens",
  "The maximum tokens you requested exceeds the model limit of 4096",
  "Invalid max_tokens value, the valid range of max_tokens is [1, 4096]",
  "`max_tokens` must be less than or equal to `4096`, the maximum value for `max_tokens` is less than the `context_window`",
  "it has a maxOutputTokens value of 8192 but the supported range is from 1 (inclusive) to 4097 (exclusive)",
])("a refusal names the output's limit: %s", (text) => {
  expect(namedLimits(text)).toMatchObject({ context: undefined, output: 4096 });
});

test.for([
  [429, "Rate limit reached for tokens per min", "busy"],
  [429, "Too many tokens, please wait before trying again.", "busy"],
  [429, 'You exceeded your current quota. "retryDelay": "26s"', "busy"],
  [429, "You exceeded your current quota. insufficient_quota", "spent"],
  [429, 'quotaId: GenerateRequestsPerDayPerProject, "retryDelay": "26s"', "spent"],
  [400, "Your credit balance is too low", "spent"],
  [402, "", "spent"],
  [429, "Request too large for gpt on tokens per min (TPM)", "overflow"],
  [413, "<html>", "overflow"],
  [500, "the request exceeds the available context size", "overflow"],
  [500, "image input is not supported", "invalid"],
  [529, "Overloaded", "busy"],
  [504, "context deadline exceeded", "busy"],
  [408, "", "busy"],
  [403, "context length", "denied"],
  [301, "", "denied"],
  [422, "Bad field", "invalid"],
])("%d with %j is %s", ([status, text, kind]) => expect(kindOf(status, text)).toBe(kind));

describe("a server's own list", () => {
  const list = (fields) => ({
    "/v1/models": {
      data: [
        { id: "other", max_model_len: 1 },
        { id: "coder", ...fields },
      ],
    },
  });
  test.for([
    ["vLLM", list({ max_model_len: 32_768 }), { context: 32_768 }],
    ["Groq", list({ context_window: 131_072, max_completion_tokens: 8192 }), { context: 131_072, output: 8192 }],
    [
      "Mistral",
      list({ max_context_length: 32_768, capabilities: { vision: false } }),
      { context: 32_768, images: false },
    ],
    [
      "OpenRouter",
      list({
        context_length: 64_000,
        top_provider: { max_completion_tokens: 4000 },
        architecture: { input_modalities: ["text", "image"] },
      }),
      { context: 64_000, output: 4000, images: true },
    ],
    ["Together", { "/v1/models": [{ id: "coder", context_length: 8192 }] }, { context: 8192 }],
    [
      "Ollama",
      {
        "/v1/models": { data: [{ id: "coder:latest", owned_by: "library" }] },
        "/api/ps": { models: [{ name: "coder:latest", context_length: 4096 }] },
      },
      { context: 4096 },
    ],
    ["a server that tells nothing", list({ max_model_len: "much" }), {}],
    ["a server with no list", {}, {}],
  ])("on %s", async ([, pages, facts]) => {
    const server = closedAfter(
      await listen(({ url }, response) => response.writeHead(pages[url] ? 200 : 404).end(JSON.stringify(pages[url]))),
    );
    const endpoint = { listUrl: `${server.url}/v1/models`, remoteId: "coder", authorize: () => ({}) };
    expect((await askServer(endpoint, getGlobalDispatcher())).facts).toEqual(facts);
  });
});

describe("models.json", () => {
  function read(content) {
    const folder = temporaryFolder();
    writeFileSync(join(folder, "models.json"), content);
    return readModelEntries(folder);
  }

  test.for(["utf8", "utf16le"])("may be saved as %s with a byte-order mark", (encoding) => {
    const text = '\ufeff{\r\n"custom/x": {"context": 32768, "output": 4096, "images": true}\r\n}';
    expect(read(Buffer.from(text, encoding)).get("custom/x")).toEqual({ context: 32_768, output: 4096, images: true });
  });

  test.for([
    ['{"custom/x": {"context": "32k"}}', /models.json is not valid: custom\/x.context/],
    ['{"custom/x": {"context": 4096, "output": 4096}}', /output must be less than context/],
    ['{"custom/x": {"vision": true}}', /vision/],
  ])("%s is refused with the cause", ([content, cause]) => expect(() => read(content)).toThrow(cause));
});
