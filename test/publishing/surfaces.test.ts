import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import OpenAI from "openai";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";
import { GO_ON } from "../../src/programs/supervisor/endings.ts";
import { startHangar } from "../support/hangar.ts";
import { until } from "../support/machine.ts";
import { bash, call, gate, refuse, say } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";
import { hmac, NO_LIMITS, publish, QUESTION, startReceiver } from "./support.ts";

const world = useHangar({ ...NO_LIMITS, HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1" });
let agent, key, openai, bystander;

beforeAll(async () => {
  const { hangar } = world;
  agent = await hangar.createAgent({ name: "Helper", permissions: { "*": "allow", bash: "ask" } });
  key = await publish(hangar, agent.id, { allowShell: true });
  openai = new OpenAI({ apiKey: key.apiKey, baseURL: `${hangar.url}/api/agents/${agent.id}/v1` });
  bystander = await startReceiver();
  bystander.path = `${agent.path}/webhooks/${(await hangar.post(`${agent.path}/webhooks`, { url: bystander.url })).id}`;
});
afterAll(() => bystander.close());

const user = (content) => ({ role: "user", content });
const complete = (messages, options = {}) => openai.chat.completions.create({ model: "any", messages, ...options });
const lastRun = () => world.hangar.query("select * from runs order by seq desc limit 1")[0];
const lastHeard = () => JSON.stringify(world.model.requests.at(-1).body.messages);
const look = call("read", { filePath: "." });
async function expectAbort() {
  await until(() => lastRun().endedAt && world.model.open === 0);
  expect(lastRun().status).toBe("aborted");
}

describe("the official OpenAI client", () => {
  test("gets a completion with the model's own counts", async () => {
    const messages = [{ role: "developer", content: "Be a pirate." }, user([{ type: "text", text: "Hello" }])];
    expect(await complete(messages)).toMatchObject({
      id: expect.stringMatching(/^chatcmpl-/),
      object: "chat.completion",
      model: "custom/scripted",
      choices: [{ index: 0, message: { role: "assistant", content: "Hello" }, finish_reason: "stop" }],
      usage: { prompt_tokens: 1000, completion_tokens: 100, total_tokens: 1100 },
    });
    expect(lastHeard()).not.toContain("pirate");
    expect((await openai.models.list()).data).toMatchObject([{ id: "Helper" }]);
  });

  test("gets what there is, and `length`, of a reply that its model never finishes", async () => {
    const cut = (reply) => reply.text("On and on.").finish("length");
    const messages = [user(world.model.script(cut))];
    world.model.on(GO_ON.length, cut);
    const expected = { message: { content: expect.stringContaining("On and on.") }, finish_reason: "length" };
    expect((await complete(messages)).choices).toMatchObject([expected]);
    expect(lastRun().status).toBe("failed");

    const chunks = [];
    for await (const chunk of await complete(messages, { stream: true })) chunks.push(chunk);
    expect(chunks.at(-1).choices[0].finish_reason).toBe("length");
  });

  test("gets tokens as they are made, while another conversation goes ahead", async () => {
    const slow = gate("First", " and last");
    const messages = [user(world.model.script(slow))];
    const stream = openai.chat.completions.stream({ model: "any", messages, stream_options: { include_usage: true } });
    expect(await stream.emitted("content")).toBe("First");
    expect((await complete([user("Quick")])).choices[0].message.content).toBe("Quick");
    slow.open();
    expect(await stream.finalChatCompletion()).toMatchObject({
      choices: [{ message: { content: "First and last" }, finish_reason: "stop" }],
      usage: { total_tokens: 1100 },
    });
  });

  test("continues the session whose history matches, and begins another for an edited one", async () => {
    const history = [user("I am Ada"), (await complete([user("I am Ada")])).choices[0].message];
    const { sessionId } = lastRun();
    await complete([...history, user("Second turn")]);
    expect(lastRun()).toMatchObject({ sessionId, context: null });

    await complete([...history, user("Another second turn")]);
    expect(lastHeard()).toContain("I am Ada");
    expect(lastHeard()).not.toContain("Second turn");
    await complete([user("I am Grace"), { role: "assistant", content: "Noted" }, user("Who am I?")]);
    expect(lastHeard()).toContain("I am Grace");
    expect(lastHeard()).not.toContain("I am Ada");
  });

  test("raises errors, also in mid-stream, and does not repeat a failed run", async () => {
    const stranger = openai.withOptions({ apiKey: "kpn_wrong" });
    await expect(stranger.models.list()).rejects.toBeInstanceOf(OpenAI.AuthenticationError);
    await expect(complete([])).rejects.toMatchObject({ status: 400, code: "invalid_messages" });
    const failing = world.model.script(refuse(401, "No such key"));
    await expect(complete([user(failing)])).rejects.toMatchObject({ status: 500, code: "agent_failed" });
    expect(world.model.requestsFor(failing)).toHaveLength(1);

    const begins = (reply) => look(reply.text("Looking"));
    const stream = await complete([user(world.model.script(begins, refuse(401, "No such key")))], { stream: true });
    let text = "";
    const reading = async () => {
      for await (const { choices } of stream) text += choices[0].delta.content ?? "";
    };
    await expect(reading()).rejects.toMatchObject({ code: "agent_failed", type: "server_error" });
    expect(text).toBe("Looking");
  });

  test.each([true, false])("aborts its run by hanging up (stream: %s)", async (stream) => {
    const [slow, leaving] = [gate("First"), new AbortController()];
    const body = { model: "any", messages: [user(world.model.script(slow))], stream };
    openai.chat.completions.create(body, { signal: leaving.signal }).catch(() => {});
    await until(() => slow.reached);
    leaving.abort();
    await expectAbort();
  });
});

describe("the inbound webhook", () => {
  test("answers with all its text and its metrics, and lets only the same key continue", async () => {
    const message = world.model.script((reply) => look(reply.text("Looking.")), say("Nothing there."));
    const { body } = await key.hook({ message, metadata: { order: "A-17" } });
    const { sessionId } = lastRun();
    expect(body).toEqual({
      response: "Looking.\n\nNothing there.",
      ai_generated: true,
      metrics: { inputTokens: 2000, outputTokens: 200, toolCallCount: 1 },
      sessionId,
    });
    expect((await key.hook({ message: "More", sessionId })).body).toMatchObject({ response: "More", sessionId });
    expect(lastHeard()).toContain("A-17");
    expect((await (await publish(world.hangar, agent.id)).hook({ message: "Mine", sessionId })).status).toBe(404);
  });

  test("takes a signature of the bytes or of the compact JSON", async () => {
    const { id: webhookId, secret } = await world.hangar.post(`${agent.path}/webhooks`, {});
    const value = { message: "Größe", webhookId, unknown: 1 };
    const body = JSON.stringify(value, null, 2);
    for (const signed of [body, JSON.stringify(value)])
      expect((await key.hook(body, { "x-webhook-signature": hmac(secret, signed) })).body.response).toBe("Größe");
  });

  test("refuses asks with a reason that reaches the model", async () => {
    expect((await key.hook({ message: world.model.script(bash("touch proof")) })).body.response).toMatch(
      /needs an approval/,
    );
    expect(await agent.files()).not.toContain("proof");
    const asking = world.model.script(call("question", QUESTION));
    expect((await key.hook({ message: asking })).body.response).toMatch(/nobody can answer/);
  });
});

describe("widget chat", () => {
  test("sends each event both named and typed", async () => {
    const { events, last } = await key.chat({ message: world.model.script(look, say("Hi")) });
    expect(events.map(({ event }) => event)).toEqual(["status", "tool_start", "tool_end", "token", "done"]);
    expect(events[2].data).toEqual({ name: "read", isError: false });
    expect(events[3]).toEqual({ event: "token", type: "token", text: "Hi", data: { text: "Hi" } });
    expect(last.data).toEqual({
      sessionId: lastRun().sessionId,
      metrics: { inputTokens: 2000, outputTokens: 200, estimatedCost: expect.any(Number) },
    });
  });

  test("never leads a guessed history to a visitor's session, and follows an edited one", async () => {
    const { sessionId } = (await key.chat({ message: "Hi" })).last;
    const history = [user("Hi"), { role: "assistant", content: "Hi" }];
    expect((await key.chat({ message: "Guess", history })).last.sessionId).not.toBe(sessionId);
    await key.chat({ message: "Edited", sessionId, history: [user("I am Alan")] });
    expect(lastHeard()).toContain("I am Alan");
  });

  test("refuses a permission even for a client that answers questions, and keeps a failure's cause from strangers", async () => {
    expect((await key.chat({ message: world.model.script(bash("touch proof")), canAnswer: true })).text).toMatch(
      /needs an approval/,
    );
    const { last } = await key.chat({ message: world.model.script(refuse(401, "No such key")) });
    expect(last).toMatchObject({ event: "error", message: "Agent execution failed" });
  });
});

describe("the MCP server", () => {
  describe.each([
    ["2024-11-05", { supportedProtocolVersions: ["2024-11-05"] }],
    ["2025-11-25", {}],
    ["2026-07-28", { versionNegotiation: { mode: "auto" } }],
  ])("with the official client at %s", (version, options) => {
    async function connect() {
      const client = new Client({ name: "test", version: "1" }, options);
      const requestInit = { headers: { authorization: `Bearer ${key.apiKey}` } };
      await client.connect(
        new StreamableHTTPClientTransport(new URL(`${world.hangar.url}/api/mcp/server`), { requestInit }),
      );
      return closedAfter(client);
    }

    test("lists and calls its tools", async () => {
      const client = await connect();
      expect(client.getNegotiatedProtocolVersion()).toBe(version);
      expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["kopern_chat", "kopern_agent_info"]);
      const info = await client.callTool({ name: "kopern_agent_info" });
      expect(JSON.parse(info.content[0].text)).toMatchObject({ id: agent.id, name: "Helper" });
      const chat = (input) => client.callTool({ name: "kopern_chat", arguments: input });
      const { content } = await chat({
        message: world.model.script(say("Hello")),
        history: [user(`I speak ${version}`)],
      });
      expect(content).toEqual([{ type: "text", text: "Hello" }]);
      expect(lastHeard()).toContain(`I speak ${version}`);
      expect(await chat({ message: "" })).toMatchObject({ isError: true });
    });

    test("reports progress, and aborts a call that is cancelled", async () => {
      const [client, cancel] = [await connect(), new AbortController()];
      const chat = { name: "kopern_chat", arguments: { message: world.model.script(gate("First")) } };
      const onprogress = ({ message }) => cancel.abort(message);
      await expect(client.callTool(chat, { signal: cancel.signal, onprogress })).rejects.toThrow(/First/);
      await expectAbort();
    });
  });

  test("answers a bare client in plain JSON", async () => {
    const rpc = async (method, params) =>
      (await key.post("/api/mcp/server", { jsonrpc: "2.0", id: 1, method, params })).result;
    const hello = { protocolVersion: "2024-11-05", clientInfo: { name: "curl", version: "1" } };
    expect(await rpc("initialize", hello)).toMatchObject({
      protocolVersion: "2024-11-05",
      capabilities: { tools: {} },
    });
    const chat = (message) => rpc("tools/call", { name: "kopern_chat", arguments: { message } });
    expect(await chat("Hi")).toEqual({ content: [{ type: "text", text: "Hi" }] });
    expect(await chat(world.model.script(refuse(401, "No such key")))).toMatchObject({ isError: true });
  });

  test.each(["server-initialize", "ping", "tools-list"])("passes the conformance scenario %s", async (scenario) => {
    const suite = [
      "--import",
      packagePath("test/publishing/glob-sync.js"),
      packagePath("node_modules/.bin/conformance"),
    ];
    const args = ["server", "--url", `${world.hangar.url}/api/mcp/server?key=${key.apiKey}`, "--scenario", scenario];
    const { stdout } = await promisify(execFile)(process.execPath, [...suite, ...args], { cwd: world.hangar.dataDir });
    expect(stdout).toMatch(/Passed: ([1-9]\d*)\/\1, 0 failed/);
  });
});

describe("outbound webhooks", () => {
  async function subscribe(fields = {}) {
    const receiver = closedAfter(await startReceiver());
    const { id, secret } = await world.hangar.post(`${agent.path}/webhooks`, { url: receiver.url, ...fields });
    const path = `${agent.path}/webhooks/${id}`;
    const logged = (status) =>
      until(async () => (await world.hangar.get(`${path}/deliveries`)).deliveries.find((one) => one.status === status));
    return Object.assign(receiver, { path, secret, logged });
  }

  test("have fired for none of the published calls above", async () => {
    await key.hook({ message: "One more" });
    expect((await world.hangar.get(`${bystander.path}/deliveries`)).deliveries).toEqual([]);
    await agent.ask("Through the API");
    await bystander.next(({ data }) => data.response === "Through the API");
  });

  test("tell of all six events, signed both ways", async () => {
    const [all, errors] = [await subscribe(), await subscribe({ events: ["error"], secret: "plain words" })];
    const sent = await agent.send(world.model.script(bash("echo ran"), call("question", QUESTION), say("Done")));
    await agent.reply((await all.next(({ event }) => event === "permission_requested")).data, "once");
    const { data: question } = await all.next(({ event }) => event === "question_asked");
    await world.hangar.post(`${agent.path}/questions/${question.id}/reply`, { answers: [["Small"]] });
    expect(await all.next(({ event }) => event === "message_sent")).toMatchObject({
      agentId: agent.id,
      timestamp: expect.stringMatching(/Z$/),
      data: { response: "Done", metrics: { inputTokens: 3000, outputTokens: 300 }, runId: sent.runId },
    });
    await all.next(({ event, data }) => event === "tool_call_completed" && data.output.includes("ran"));
    await all.next(({ event }) => event === "session_ended");
    for (const { body, headers, event } of all.calls) {
      expect(new Webhook(all.secret).verify(body, headers)).toMatchObject({ event });
      expect(headers["x-webhook-signature"]).toBe(hmac(all.secret, body));
    }

    await agent.ask(world.model.script(refuse(401, "No such key")));
    const { body, headers } = await errors.next(() => true);
    expect(new Webhook("plain words", { format: "raw" }).verify(body, headers)).toMatchObject({ event: "error" });
    expect(JSON.stringify([world.hangar.logs, await world.hangar.get(`${agent.path}/webhooks`)])).not.toContain(
      all.secret,
    );
  });

  test("give up on 410, take no redirect for success, and are replayed under one id", async () => {
    const receiver = await subscribe({ events: ["message_sent"] });
    receiver.status = 302;
    await agent.ask("Replay me");
    await receiver.next(({ status }) => status === 302);
    receiver.status = 410;
    const { id } = await receiver.logged("failed");
    receiver.status = 204;
    await world.hangar.post(`${receiver.path}/deliveries/${id}/replay`);
    expect(await receiver.logged("delivered")).toMatchObject({
      id,
      attempts: receiver.calls.length,
      responseStatus: 204,
      error: null,
    });
    expect(new Set(receiver.calls.map(({ headers }) => headers["webhook-id"]))).toEqual(new Set([id]));
  });

  test("outlast a receiver's outage and a restart, which ends an open stream with an error", async () => {
    const receiver = await subscribe({ events: ["message_sent"] });
    receiver.status = 503;
    await agent.ask("Still coming");
    const first = await receiver.next(({ status }) => status === 503);
    const slow = gate("First");
    const chatting = key.chat({ message: world.model.script(slow) });
    await until(() => slow.reached);

    await world.hangar.stop();
    expect((await chatting).last.event).toBe("error");
    receiver.status = 200;
    world.hangar = await startHangar(world.hangar.environment);
    const { body, headers } = await receiver.next(({ status }) => status === 200);
    expect(headers["webhook-id"]).toBe(first.headers["webhook-id"]);
    expect(new Webhook(receiver.secret).verify(body, headers)).toMatchObject({ data: { response: "Still coming" } });
    expect(lastRun().status).toBe("aborted");
  });
});
