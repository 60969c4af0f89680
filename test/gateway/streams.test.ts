import { brotliCompressSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { chat } from "../../src/gateway/models/apis/chat.ts";
import { converse } from "../../src/gateway/models/apis/converse.ts";
import { gemini } from "../../src/gateway/models/apis/gemini.ts";
import { messages } from "../../src/gateway/models/apis/messages.ts";
import { responses } from "../../src/gateway/models/apis/responses.ts";
import { wholeStream } from "../../src/gateway/models/calls/streams.ts";
import { whyUnfinished } from "../../src/gateway/models/calls/upstream.ts";
import { received } from "./received.ts";
import { chatWire } from "./stand-ins/chat.ts";
import { converseWire } from "./stand-ins/converse.ts";
import { geminiWire } from "./stand-ins/gemini.ts";
import { messagesWire } from "./stand-ins/messages.ts";
import { responsesWire } from "./stand-ins/responses.ts";
import { sse } from "./stand-ins/wire.ts";

const DONE = "data: [DONE]\n\n";
const ENDPOINT = { secrets: ["the-key"], urlSetting: "THE_URL", keySetting: "THE_KEY" };
const delta = (delta, finish_reason = null) => sse({ choices: [{ delta, finish_reason }] });
const finish = (reason) => delta({}, reason);
const usage = (completion_tokens = 5) => sse({ choices: [], usage: { prompt_tokens: 10, completion_tokens } });
const piece = (index, id, name, json) => delta({ tool_calls: [{ index, id, function: { name, arguments: json } }] });

async function chatReply(body, options?) {
  const { reply, events } = await received(chat, body, options);
  const deltas = events.map(({ choices }) => choices[0].delta);
  const calls = deltas.flatMap(({ tool_calls = [] }) => tool_calls);
  return {
    ending: reply.ending(),
    text: deltas.map(({ content = "" }) => content).join(""),
    calls: calls.map(({ function: { name, arguments: json } }) => name + json),
    ids: calls.map(({ id }) => id),
    indexes: calls.map(({ index }) => index),
  };
}

describe("two calls of a chat server are both kept", () => {
  const [A, B, _] = ['{"a":1}', '{"b":2}', undefined];
  test.for([
    ["at one index", [piece(0, "x", "f", A), piece(0, "y", "f", B)]],
    ["with indexes from 1", [piece(1, "x", "f", A), piece(2, "y", "f", B)]],
    ["with one id", [piece(0, "x", "f", A), piece(1, "x", "f", B)]],
    ["with one id and one index", [piece(0, "x", "f", A), piece(0, "x", "f", B)]],
    ["with no ids", [piece(0, _, "f", '{"a":'), piece(0, _, _, "1}"), piece(1, "", "f", B)]],
    ["with neither ids nor indexes", [piece(_, _, "f", A), piece(_, _, "f", ""), piece(_, _, _, B)]],
    [
      "with a new id on each piece",
      [piece(0, "x", "f", ""), piece(0, "x2", "", A), piece(1, "y", "f", ""), piece(1, "y2", null, B)],
    ],
    [
      "with a new index on each piece",
      [piece(0, "x", "f", ""), piece(1, _, _, A), piece(2, "y", "f", ""), piece(3, _, _, B)],
    ],
    ["with a name that comes late", [piece(0, "x", _, '{"a"'), piece(0, _, "f", ":1}"), piece(1, "y", "f", B)]],
    ["with inputs that are objects", [piece(0, "x", "f", { a: 1 }), piece(1, "y", "f", { b: 2 })]],
    [
      "with each input sent again whole",
      [piece(0, "x", "f", '{"a'), piece(0, _, _, '":1}'), piece(0, "x", "f", A), piece(1, "y", "f", B)],
    ],
    [
      "with {} ahead of the input",
      [piece(0, "x", "f", "{}"), piece(0, _, _, A), piece(1, "y", "f", "{}"), piece(1, "y", "f", B)],
    ],
    ["with a finish after each", [piece(0, "x", "f", A), finish("tool_calls"), piece(1, "y", "f", B)]],
  ])("%s", async ([, pieces]) => {
    const reply = await chatReply(pieces.join("") + finish("stop") + DONE);
    expect(reply).toMatchObject({ ending: "done", calls: [`f${A}`, `f${B}`], indexes: [0, 1] });
    expect(new Set(reply.ids.filter(Boolean)).size).toBe(2);
  });

  test("and an id that the history has is replaced", async () => {
    const request = { messages: [{ role: "assistant", tool_calls: [{ id: "call_0", function: { name: "f" } }] }] };
    const { ids, calls } = await chatReply(
      piece(0, "call_0", "f", "") + piece(1, "call_1", "g", null) + finish("tool_calls"),
      { request },
    );
    expect(ids).toEqual([expect.not.stringMatching(/^call_0$/), "call_1"]);
    expect(calls).toEqual(["f{}", "g{}"]);
  });
});

describe("how a chat reply ends", () => {
  const said = delta({ content: "Héllo" });
  const whole = JSON.stringify({ choices: [{ message: { content: "Héllo" }, finish_reason: "stop" }] });
  const plain = said + finish("stop") + DONE;

  test.for([
    ["with counts and [DONE] but no reason", said + usage() + DONE],
    ["with counts alone", said + usage()],
    ["with a reason alone", said + finish("stop")],
    ["with a reason of the server's own", said + finish("eos_token") + DONE],
    ["with no empty line after its last event", (said + finish("stop")).trimEnd()],
    ["with no empty lines at all", plain.replaceAll("\n\n", "\n")],
    [
      "with a byte-order mark, CRLF and no spaces",
      `\ufeff${plain.replaceAll("\n", "\r\n").replaceAll("data: ", "data:")}`,
    ],
    ["with chunks that have no choices", sse({ choices: null }) + sse({ prompt_filter_results: [] }) + plain],
    [
      "with a list of blocks",
      delta(
        {
          content: [
            { type: "thinking", thinking: [{ text: "Hm" }] },
            { type: "text", text: "Héllo" },
          ],
        },
        "stop",
      ),
    ],
    ["as lines of JSON", (said + finish("stop")).replaceAll("data: ", "")],
    ["unstreamed", whole],
    ["unstreamed, after spaces", `\n  \n${whole}`],
    ["in gzip that is not declared", gzipSync(plain)],
    ["unstreamed in gzip", gzipSync(whole), "gzip"],
    ["in Brotli", brotliCompressSync(plain), "br"],
  ])("whole, %s", async ([, body, encoding]) => {
    expect(await chatReply(body, { encoding })).toMatchObject({ ending: "done", text: "Héllo" });
  });

  test.for([
    ["length", said + finish("length") + finish("stop") + DONE],
    ["length", said + finish("MAX_TOKENS") + DONE],
    ["length", said + usage(64) + DONE],
    ["length", piece(0, "x", "f", '{"a":') + finish("length") + DONE],
    ["filter", said + finish("content_filter") + DONE],
    ["empty", finish("stop") + DONE],
    ["empty", delta({ reasoning_content: "Hm" }) + delta({ content: "\n\n" }) + finish("tool_calls") + DONE],
    [undefined, said],
    [undefined, piece(0, "x", "f", '{"a":') + DONE],
    [undefined, said + finish("error") + DONE],
    [undefined, said + sse({ error: { message: "Out of memory" } }) + DONE],
    [undefined, gzipSync(said).subarray(0, 30)],
  ])("as %s, and with no call: %#", async ([ending, body]) => {
    expect(await chatReply(body, { request: { max_tokens: 64 } })).toMatchObject({ ending, calls: [] });
  });
});

const APIS = [
  ["chat", chat, chatWire()],
  ["responses", responses, responsesWire],
  ["messages", messages, messagesWire("")],
  ["gemini", gemini, geminiWire("")],
  ["converse", converse, converseWire],
];

describe.for(APIS)("%s", ([, api, wire]) => {
  const streamOf = (reply) => [...wire.events(reply)].map((event) => Buffer.from(event));
  const refusalOf = async (body) => {
    const { reply, hasBegun } = await received(api, body);
    expect(hasBegun).toBe(false);
    return whyUnfinished({ endpoint: ENDPOINT }, reply);
  };

  test.for([
    ["done", { text: "Yes" }],
    ["done", { calls: [["f", {}]] }],
    ["length", { text: "Half", finish: "length" }],
    ["filter", { text: "Half", finish: "filter" }],
    ["empty", {}],
  ])("tells an ending of %s", async ([ending, reply]) => {
    expect((await received(api, Buffer.concat(streamOf(reply)))).reply.ending()).toBe(ending);
  });

  test("a stream that stops after its first words has no ending", async () => {
    const events = streamOf({ text: "Half of it" });
    const upTo = events.findIndex((event) => event.includes("Half")) + 1;
    expect((await received(api, Buffer.concat(events.slice(0, upTo)))).reply.ending()).toBeUndefined();
  });

  test("a reply that came unstreamed is streamed", async () => {
    const reply = api.reply.saying("Héllo");
    for (const body of [JSON.stringify(reply), wholeStream(api, reply)]) {
      const { reply, events } = await received(api, body);
      expect(reply.ending()).toBe("done");
      expect(JSON.stringify(events)).toContain("Héllo");
    }
  });

  test("the input of a wanted call is changed whole, and no other", async () => {
    const { events } = await received(
      api,
      Buffer.concat(
        streamOf({
          calls: [
            ["f", { word: "héron" }],
            ["g", { word: "crane" }],
          ],
        }),
      ),
    );
    const change = api.reply.changeCalls({
      wants: (name) => name === "f",
      apply: (_, { word }) => ({ got: word.toUpperCase() }),
    });
    const passed = JSON.stringify(events.flatMap(change)).replaceAll("\\", "");
    expect(passed).toContain('{"got":"HÉRON"}');
    expect(passed).not.toContain("CRANE");
  });

  test.for([
    [
      "<!doctype html><style>p{}</style><h1>Sign in</h1> to\nthe network",
      "denied",
      "answered 200: a web page: Sign in to the network (check THE_URL)",
    ],
    [
      '{"error":{"message":"No such model, for the-key"}}',
      "invalid",
      "answered with an error: No such model, for [secret]",
    ],
    ['{"error":{"message":"Slow down","code":429}}', "busy", "Slow down"],
    ['{"error":"Model is overloaded"}', "busy", "Model is overloaded"],
    ['[{"error":{"code":401,"message":"Bad key"}}]', "denied", "Bad key (check THE_KEY)"],
    ['{"status":"ok"}', "denied", '{"status":"ok"} (check THE_URL)'],
    ["Ollama is running", "denied", "Ollama is running (check THE_URL)"],
    ["", "busy", "was cut"],
  ])("a 200 with %j is %s, in the provider's words", async ([body, kind, words]) => {
    expect(await refusalOf(body)).toMatchObject({ kind, fault: expect.stringContaining(words) });
  });
});

test.for(["message_delta", "message_stop"])("a Messages stream without %s gets one", async (type) => {
  const sent = [...messagesWire("").events({ text: "Yes" })].filter((event) => !event.startsWith(`event: ${type}`));
  const { reply, events } = await received(messages, sent.join(""));
  expect([reply.ending(), ...events.slice(-2).map(({ type }) => type)]).toEqual([
    "done",
    "message_delta",
    "message_stop",
  ]);
});

test("a reply that unpacks to more than the limit is refused", async () => {
  const { reply } = await received(chat, gzipSync(`: ${"x".repeat(200_000)}`));
  expect(whyUnfinished({ endpoint: ENDPOINT }, reply).fault).toMatch(/It sent more than/);
});
