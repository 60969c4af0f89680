import { beforeAll, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import httpWebhook from "../channels/peers/http-webhook.ts";
import { conversation, useChannels } from "../channels/world.ts";
import { backEnd, createKey, eventsIn, text } from "../protocol/support.ts";
import { publish, startReceiver } from "../publishing/support.ts";
import { command } from "../support/hangar.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { until } from "../support/machine.ts";
import { refuse, say } from "../support/model.ts";
import { closedAfter } from "../support/suites.ts";
import { saveTool, saveWorkflow } from "../tools/support.ts";
import { callMcp } from "./support.ts";

const WHOLE = "The total is 42.\n\nAnything else?";
const total = (reply) =>
  reply
    .text("The total is 42.")
    .tools([["hangar_note", {}]])
    .finish("tool_calls");

const world = useChannels({ "http-webhook": httpWebhook });
let till, key, protocol, message;
beforeAll(async () => {
  const { hangar, model } = world;
  const tools = [{ ref: "Notes" }];
  const id = await importApp(hangar, {
    tools: [toolOf("Notes", { name: "note" })],
    agent: appOf("Till", { tools }, { name: "Clerk", tools }),
  });
  till = hangar.agent(id);
  key = await publish(hangar, String(id));
  const { appId } = await hangar.get(`/api/public/apps/${id}`);
  protocol = backEnd(hangar, appId, (await createKey(hangar, appId)).apikey);
  message = model.script(total, say("Anything else?"));
});

const WAYS = {
  "a channel": async () => (await world.addChannel("http-webhook", {}, "Till")).ask(conversation(), message),
  async "a workflow"() {
    await saveWorkflow(world.hangar, { name: "Sum", nodes: [{ name: "till", app: "Till", inputs: { message } }] });
    return (await world.hangar.post("/api/agent/workflows/Sum/execute")).result.message;
  },
  async "a trigger"() {
    const triggers = [
      { name: "onSale", description: "A sale", target: { app: "Till" }, registrationCallCode: "return 1;" },
    ];
    await saveTool(world.hangar, { name: "Sales", description: "Sales", triggers });
    world.model.on(`${message}\n\n{"sender":"Sales/onSale"}`, total, say("Anything else?"));
    const path = "/api/agent/triggers/onSale";
    const { eventId } = await world.hangar.post(new URL((await world.hangar.get(`${path}/callback`)).url).pathname, {
      message,
    });
    return until(async () => (await world.hangar.get(`${path}/events/${eventId}`)).result?.message);
  },
  async "an outbound webhook"() {
    const receiver = closedAfter(await startReceiver());
    const { id } = await world.hangar.post(`${till.path}/webhooks`, { url: receiver.url, events: ["message_sent"] });
    await till.ask(message);
    const { data } = await receiver.next(() => true);
    await world.hangar.request("DELETE", `${till.path}/webhooks/${id}`);
    return data.response;
  },
  "the inbound webhook": async () => (await key.hook({ message })).body.response,
  "the OpenAI endpoint": async () =>
    (await key.complete({ messages: [{ role: "user", content: message }] })).body.choices[0].message.content,
  "an MCP client": () => callMcp(key, message),
  "the widget": async () => (await key.chat({ message })).text,
  "the Agent Protocol": async () => (await protocol.execute({ userReference: "ann" }, message)).body.output[0].content,
  async "its stream"() {
    const events = eventsIn(await protocol.execute({ userReference: "bob" }, message, { stream: { enable: true } }));
    expect(events.at(-1).sessionInfo.output).toEqual(text(WHOLE));
    return events.map(({ output }) => output?.[0].content ?? "").join("");
  },
  async "its next persona"() {
    await protocol.execute({ sessionReference: "cy" }, message);
    const invoke = { tasks: [{ type: "agent", name: "Clerk" }] };
    // With no script, the model repeats what it was told.
    const { body } = await protocol.execute({ sessionReference: "cy" }, "And?", { invoke });
    return /another agent: (.*)\n<\/meanwhile>/s.exec(body.output[0].content)[1];
  },
};

test.for(Object.keys(WAYS))("%s gets what was said before a tool call too", async (way) => {
  expect(await WAYS[way]()).toBe(WHOLE);
});

test("the API, its events, the client and the command give it as text, beside the last message", async () => {
  const { url, token } = world.hangar;
  const both = { text: WHOLE, output: "Anything else?" };
  const run = await till.ask(message);
  expect(run).toMatchObject(both);
  const stream = await till.events(`?runId=${run.runId}`);
  expect((await stream.next(({ type }) => type === "run.finished")).data).toMatchObject(both);
  expect(await (await createClient({ url, token }).runs.start("Till", message)).result()).toMatchObject(both);
  const { output } = await command(["run", "--json", "--agent", String(till.id), message], {
    HANGAR_URL: url,
    HANGAR_TOKEN: token,
  });
  expect(JSON.parse(output.trim().split("\n").at(-1))).toMatchObject(both);
});

test("a run that fails keeps what it had said", async () => {
  const run = await till.ask(world.model.script(total, refuse(400, "No more")));
  expect(run).toMatchObject({ status: "failed", text: "The total is 42." });
});
