import { buffer } from "node:stream/consumers";
import { LLMock } from "@copilotkit/aimock";
import { afterAll, expect, test } from "vitest";
import { chat } from "../../src/gateway/models/apis/chat.ts";
import { readStamp, stamped } from "../../src/gateway/tools/stamps.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { listen } from "../support/machine.ts";
import { useHangar } from "../support/suites.ts";

const mock = new LLMock({ port: 0, host: "127.0.0.1", chunkSize: 4 });
mock.on({ hasToolResult: false }, { toolCalls: [{ name: "hangar_echo", arguments: '{"word":"héron 鷺"}' }] });
mock.on({ hasToolResult: true }, ({ messages }) => ({ content: String(messages.at(-1).content) }));
/** As they were sent: the mock's own journal has them in one common shape. */
const bodies = [];
let recorder;

const world = useHangar(async () => {
  await mock.start();
  recorder = await listen(async (request, response) => {
    const body = await buffer(request);
    bodies.push(JSON.parse(body.toString()));
    const reply = await fetch(mock.url + request.url, { method: "POST", body });
    response.writeHead(reply.status, { "content-type": "text/event-stream" }).end(await reply.text());
  });
  const { url } = recorder;
  return { ANTHROPIC_API_KEY: "one", ANTHROPIC_BASE_URL: url, OPENAI_API_KEY: "two", OPENAI_BASE_URL: url };
});
afterAll(() => Promise.all([recorder.close(), mock.stop()]));

test.for([
  ["claude-sonnet-4-6", { output_config: { effort: "low" } }, { type: "none" }],
  ["gpt-5.4", { reasoning: { effort: "low" } }, "none"],
])("%s gets a persona's prompt, tools and settings in its own API's terms", async ([model, effort, noTools]) => {
  const { hangar } = world;
  const id = await importApp(hangar, {
    tools: [toolOf("Echo", { name: "echo", inputFields: { word: { type: "string" } } })],
    agent: appOf(model, { model, tools: [{ ref: "Echo" }], settings: { llmThinkingMode: "quick", maxIterations: 1 } }),
  });
  expect(await hangar.agent(id).ask("go")).toMatchObject({ status: "succeeded", output: '{"word":"héron 鷺"}' });
  const [first, last] = bodies.splice(0);
  expect([first, last]).toMatchObject([{ model, ...effort }, { tool_choice: noTools }]);
  expect(JSON.stringify(first)).toContain(`You are ${model}.`);
  expect(JSON.stringify(last)).not.toMatch(/_hangar_call|hangar:persona|You are OpenCode/i);
});

test("a stamp holds for one tool, input, run and organization", async () => {
  const [key, other] = await Promise.all([1, 2].map((id) => world.hangar.server.services.vault.organizationKey(id)));
  const input = stamped(key, "run_1", "pay", { amount: 5 });
  expect(readStamp(key, "pay", input)).toMatchObject({ runId: "run_1", input: { amount: 5 } });
  const moved = { ...input, _hangar_call: String(input._hangar_call).replace("run_1", "run_2") };
  for (const changed of [{ ...input, amount: 6 }, moved, { amount: 5 }])
    expect(readStamp(key, "pay", changed)).toBeUndefined();
  expect([readStamp(key, "wipe", input), readStamp(other, "pay", input)]).toEqual([undefined, undefined]);
});

const first = (index, id, json) => ({ index, id, function: { name: "hangar_f", arguments: json } });
const more = (index, json) => ({ index, function: { arguments: json } });
test.for([
  ["interleaved", [first(0, "a", ""), first(1, "b", '{"n":2'), more(0, '{"n":1}'), more(1, "}")]],
  ["with no index", [first(undefined, "a", '{"n":1'), more(undefined, "}"), first(undefined, "b", '{"n":2}')]],
  ["all at index 0", [first(0, "a", '{"n":1}'), first(0, "b", '{"n":'), more(0, "2}")]],
  ["with the id and name repeated", [first(0, "a", '{"n":1'), first(0, "a", "}"), first(1, "b", '{"n":2}')]],
])("chat tool calls that are streamed %s are each stamped whole", ([, pieces]) => {
  const mender = chat.reply.mend({});
  const change = chat.reply.changeCalls({ wants: () => true, apply: (_, input) => ({ ...input, stamp: "!" }) });
  const choices = [...pieces.map((piece) => ({ delta: { tool_calls: [piece] } })), { finish_reason: "tool_calls" }];
  const mended = [...choices.flatMap((choice) => mender.next({ choices: [choice] })), ...mender.end(true)];
  const passed = mended.flatMap(change).flatMap((event) => event.choices[0].delta.tool_calls);
  expect(passed.map((call) => call.id + call.function.arguments)).toEqual([
    'a{"n":1,"stamp":"!"}',
    'b{"n":2,"stamp":"!"}',
  ]);
});
