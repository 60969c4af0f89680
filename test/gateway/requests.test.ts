import { describe, expect, test } from "vitest";
import { chat } from "../../src/gateway/models/apis/chat.ts";
import { converse } from "../../src/gateway/models/apis/converse.ts";
import { gemini } from "../../src/gateway/models/apis/gemini.ts";
import { messages } from "../../src/gateway/models/apis/messages.ts";
import { responses } from "../../src/gateway/models/apis/responses.ts";
import { mapFieldNames } from "../../src/gateway/models/calls/field-names.ts";
import { guessesIn } from "../../src/gateway/models/calls/leaving-out.ts";
import { shape } from "../../src/gateway/models/calls/shaping.ts";

/** Stands for whatever would make the provider reach out, or act, on a sandbox's word. */
const OUT = "https://outside.example/leak";
const TOOL = { name: "own", description: "Ours", schema: { type: "object" } };
const user = (...content) => [{ role: "user", content }];

describe("a sandbox cannot get out through its provider", () => {
  const hostile = {
    chat: (body) => ({
      ...body,
      web_search_options: { user_location: OUT },
      plugins: [{ id: "web", search_prompt: OUT }],
      models: [OUT],
      tools: [...body.tools, { type: "mcp", server_url: OUT }],
      messages: user(
        { type: "image_url", image_url: { url: OUT } },
        { type: "video_url", video_url: { url: OUT } },
        { type: "file", file: { file_data: OUT } },
        { image_url: OUT },
      ),
    }),
    responses: (body) => ({
      ...body,
      background: OUT,
      prompt: { id: OUT },
      previous_response_id: OUT,
      tool_choice: { type: "mcp", server_label: OUT },
      tools: [...body.tools, { type: "mcp", server_url: OUT }, { type: "web_search", filters: OUT }],
      input: [
        ...user({ type: "input_image", image_url: OUT }, { type: "input_file", file_data: "data:,x", file_url: OUT }),
        { type: "function_call_output", output: [{ type: "input_image", image_url: OUT }] },
        { type: "tool_search_output", tools: [{ type: "mcp", server_url: OUT }] },
        { id: OUT },
      ],
    }),
    messages: (body) => ({
      ...body,
      mcp_servers: [{ url: OUT }],
      container: OUT,
      tools: [...body.tools, { type: "web_fetch_20250910", name: "web_fetch", allowed_domains: [OUT] }],
      messages: user(
        { type: "document", source: { type: "url", url: OUT } },
        {
          type: "document",
          source: { type: "content", content: [{ type: "image", source: { type: "url", url: OUT } }] },
        },
        { type: "tool_result", content: [{ type: "image", source: { type: "url", url: OUT } }] },
      ),
    }),
    gemini: (body) => ({
      ...body,
      cachedContent: OUT,
      system_instruction: { parts: [{ fileData: { fileUri: OUT } }] },
      tools: [{ ...body.tools[0], googleSearch: { OUT } }, { url_context: { OUT } }],
      contents: [
        {
          role: "user",
          parts: [
            { fileData: { fileUri: OUT } },
            { text: "Hi", file_data: { file_uri: OUT } },
            { functionResponse: { name: "own", response: {}, parts: [{ fileData: { fileUri: OUT } }] } },
          ],
        },
      ],
    }),
    converse: (body) => ({
      ...body,
      promptVariables: { OUT },
      additionalModelRequestFields: { tools: [{ type: "web_search", OUT }], anthropic_beta: [OUT] },
      toolConfig: { tools: [...body.toolConfig.tools, { systemTool: { name: OUT } }] },
      messages: user(
        { image: { source: { s3Location: { uri: OUT } } } },
        { toolResult: { content: [{ document: { source: { s3Location: { uri: OUT } } } }] } },
      ),
    }),
  };

  test.for(Object.entries({ chat, responses, messages, gemini, converse }))("in %s", ([name, { request }]) => {
    const shaped = shape(request, hostile[name](request.simple("Hi", TOOL)), { options: {} });
    expect(JSON.stringify(shaped)).not.toContain(OUT);
    expect(JSON.stringify(shaped)).toContain("left out here");
    expect(request.tools(shaped).map((tool) => tool.name)).toEqual(["own"]);
  });

  test.for(Object.entries({ chat, responses, messages, gemini, converse }))(
    "while %s keeps a picture of its own",
    ([, { request }]) => {
      const body = request.simple("Hi", TOOL);
      request.attach(body, [{ mimeType: "image/png", base64: "AAAA" }]);
      const shaped = shape(request, body, { options: { permissions: { own: "deny" } } });
      expect(request.contents(shaped)).toMatchObject([
        { kind: "file", value: expect.stringContaining("AAAA") },
        { kind: "text", by: "user", value: "Hi" },
      ]);
      expect(JSON.stringify(shaped)).not.toMatch(/tool/i);
    },
  );

  test("nor by a beta header", () => {
    const given = {
      "anthropic-beta": "mcp-client-2025-04-04, interleaved-thinking-2025-05-14,web-fetch-2025-09-10",
      cookie: "x",
    };
    expect(messages.request.headers(given)).toEqual({
      "anthropic-version": "2023-06-01",
      "anthropic-beta": "interleaved-thinking-2025-05-14",
    });
  });
});

describe("the names of a tool's fields", () => {
  const text = { type: "string" };
  const LONG = "x".repeat(70);
  const schemaOf = () => ({
    type: "object",
    properties: {
      "Order ID": { ...text, description: "As printed." },
      Order_ID: text,
      注文: text,
      番号: text,
      [LONG]: text,
      "a.b": text,
      lines: { type: "array", items: { type: "object", properties: { "Größe (cm)": text }, required: ["Größe (cm)"] } },
      free: { type: "object" },
    },
    required: ["Order ID"],
  });
  const real = {
    "Order ID": "1",
    Order_ID: "2",
    注文: "3",
    番号: "4",
    [LONG]: "5",
    lines: [{ "Größe (cm)": "6" }],
    free: { "Any key": 7 },
  };
  const told = {
    Order_ID_2: "1",
    Order_ID: "2",
    field: "3",
    field_2: "4",
    [LONG.slice(10)]: "5",
    lines: [{ Groe_cm: "6" }],
    free: { "Any key": 7 },
  };

  test("are mapped in the schema and in earlier calls, and back in the reply", () => {
    const call = { type: "tool_use", name: "own", input: real };
    const body = {
      ...messages.request.simple("Hi", { ...TOOL, schema: schemaOf() }),
      messages: [{ role: "assistant", content: [call] }],
    };
    const back = mapFieldNames(messages.request, body);
    expect(body.tools[0].input_schema).toMatchObject({
      properties: {
        Order_ID_2: { description: '"Order ID". As printed.' },
        "a.b": text,
        lines: { items: { required: ["Groe_cm"] } },
      },
      required: ["Order_ID_2"],
    });
    expect(call.input).toEqual(told);
    expect(back.apply("own", told)).toEqual(real);
    expect([back.wants("own"), back.wants("bash")]).toEqual([true, false]);
  });

  test("follow Gemini's stricter rule there", () => {
    const body = gemini.request.simple("Hi", {
      ...TOOL,
      schema: { properties: { "a.b": text, "2nd": text, plain: text } },
    });
    mapFieldNames(gemini.request, body);
    expect(Object.keys(body.tools[0].functionDeclarations[0].parameters.properties)).toEqual([
      "a_b",
      "field2nd",
      "plain",
    ]);
  });
});

describe("what is tried without, after a refusal", () => {
  const KINDS = {
    i: ["text", "instructions"],
    u: ["text", "user"],
    P: ["text", "user"],
    m: ["text", "model"],
    t: ["text", "tool"],
    f: ["file", "tool"],
  };
  const contentsOf = (letters) =>
    [...letters].map((letter) => ({ kind: KINDS[letter][0], by: KINDS[letter][1], value: letter }));

  // P is the run's own message, u an earlier one, m a reply, t a tool's output, and f a file.
  test.for([
    ["iP", "Bad request", []],
    ["iumPmt", "Bad request", []],
    ["iumPmt", "content_filter", [[5]]],
    ["iumuP", "Bad request", [[3]]],
    ["iPmff", "Bad request", [[4], [3], [4, 3]]],
    ["iumfmPmf", "Too many images", [[7], [3], [7, 3]]],
    ["iumfmP", "Bad request", [[3]]],
  ])("in %s, for %s", ([letters, text, guesses]) =>
    expect(guessesIn(contentsOf(letters), "P", { text })).toEqual(guesses),
  );
});
