import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { chat } from "../../src/gateway/models/apis/chat.ts";
import { messages } from "../../src/gateway/models/apis/messages.ts";
import { responses } from "../../src/gateway/models/apis/responses.ts";
import { costOf, readPriceOverrides } from "../../src/gateway/models/prices.ts";
import { temporaryFolder } from "../support/machine.ts";
import { received } from "./received.ts";

const NONE = { input: 0, output: 0, reasoning: 0, cacheRead: 0, cacheWrite: 0 };

const tokensOf = async (api, events) =>
  (await received(api, events.map((event) => `data: ${JSON.stringify(event)}\r\n\r\n`).join(""))).reply.meter.tokens();

describe("the meter", () => {
  const start = {
    type: "message_start",
    message: {
      usage: { input_tokens: 10, output_tokens: 1, cache_read_input_tokens: 500, cache_creation_input_tokens: 70 },
    },
  };

  test("joins Anthropic's first and last counts", async () => {
    const events = [start, { type: "message_delta", usage: { output_tokens: 42 } }, { type: "message_stop" }];
    const counts = { input: 10, output: 42, cacheRead: 500, cacheWrite: 70 };
    expect(await tokensOf(messages, events)).toEqual({ ...NONE, ...counts });
  });

  test("takes cached and reasoning tokens out of OpenAI's totals", async () => {
    const usage = {
      input_tokens: 900,
      output_tokens: 80,
      input_tokens_details: { cached_tokens: 600 },
      output_tokens_details: { reasoning_tokens: 50 },
    };
    const tokens = await tokensOf(responses, [{ type: "response.completed", response: { usage } }]);
    expect(tokens).toEqual({ ...NONE, input: 300, cacheRead: 600, output: 30, reasoning: 50 });
  });

  test("estimates a stream that was cut, so that hanging up is never free", async () => {
    const { reply: cut } = await received(chat, 'data: {"choices":[{"delta":{"content":"é"}}]}\n\n'.repeat(7));
    expect(cut.ending()).toBeUndefined();
    expect(cut.meter.tokens()).toEqual({ ...NONE, input: 1000, output: 7 });
    const begun = await tokensOf(messages, [start, ...Array(4).fill({ type: "content_block_delta" })]);
    expect(begun).toMatchObject({ input: 10, cacheRead: 500, output: 5 });
  });

  test("ignores counts that are negative or no numbers", async () => {
    const usage = { prompt_tokens: -5, completion_tokens: "many" };
    expect(await tokensOf(chat, [{ choices: [{ finish_reason: "stop" }], usage }])).toEqual(NONE);
  });

  const reasoning = (reasoning_tokens) => ({ completion_tokens_details: { reasoning_tokens } });
  test.for([
    ["inside the completion", { completion_tokens: 80, total_tokens: 180, ...reasoning(50) }, 30, 50],
    ["beside it, and larger", { completion_tokens: 20, ...reasoning(500) }, 20, 500],
    ["beside it, and smaller", { completion_tokens: 80, total_tokens: 230, ...reasoning(50) }, 80, 50],
    ["only in the total", { completion_tokens: 20, total_tokens: 420 }, 20, 300],
    ["outside the details", { completion_tokens: 80, reasoning_tokens: 50 }, 30, 50],
  ])("counts reasoning that is %s", async ([, counts, output, reasoning]) => {
    const usage = { prompt_tokens: 100, ...counts };
    expect(await tokensOf(chat, [{ choices: [{ finish_reason: "stop" }], usage }])).toEqual({
      ...NONE,
      input: 100,
      output,
      reasoning,
    });
  });

  test.for([
    [
      "in its choice",
      { choices: [{ finish_reason: "stop", usage: { prompt_tokens: 9, completion_tokens: 2, cached_tokens: 4 } }] },
    ],
    [
      "under Groq's name",
      {
        choices: [{ finish_reason: "stop" }],
        x_groq: { usage: { prompt_tokens: 9, completion_tokens: 2, prompt_cache_hit_tokens: 4 } },
      },
    ],
  ])("finds the counts %s", async ([, event]) => {
    expect(await tokensOf(chat, [event])).toEqual({ ...NONE, input: 5, cacheRead: 4, output: 2 });
  });
});

describe("prices", () => {
  const rates = (input) => ({ input, output: 10 * input, cache: { read: input / 10, write: 2 * input } });
  const price = { ...rates(1), tiers: [1000, 100].map((size) => ({ ...rates(size / 50), tier: { size } })) };

  test.for([
    [{ input: 100 }, 100],
    [{ input: 101 }, 202],
    [{ input: 1001 }, 20_020],
    [{ input: 1, cacheRead: 100 }, 22],
    [{ cacheWrite: 10, output: 1, reasoning: 2 }, 50],
  ])("%j cost %d millionths of a dollar", ([tokens, millionths]) => {
    expect(costOf(price, { ...NONE, ...tokens }) * 1e6).toBeCloseTo(millionths, 6);
  });

  function read(content) {
    const folder = temporaryFolder();
    writeFileSync(join(folder, "prices.json"), content);
    return readPriceOverrides(folder);
  }

  test.for(["utf8", "utf16le"])("prices.json may be saved as %s with a byte-order mark", (encoding) => {
    const overrides = read(Buffer.from('\ufeff{\r\n"custom/x": {"input": 2, "output": 3}\r\n}', encoding));
    expect(overrides.get("custom/x")).toEqual({ input: 2, output: 3, cache: { read: 2, write: 2 } });
  });

  test.for([
    ['{"custom/x": {"input": 1}}', /prices.json is not valid: custom\/x.output/],
    ['{"custom/x": {"input": 1, "output": 1, "cached": 1}}', /cached/],
    ["{", /prices.json is not valid/],
  ])("%s is refused with the cause", ([content, cause]) => expect(() => read(content)).toThrow(cause));
});
