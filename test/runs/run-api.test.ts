import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { createClient, RunError } from "../../src/client/index.ts";
import { until } from "../support/machine.ts";
import { bash, gate, say, textOf } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";
import { sessionUrl } from "./support.ts";

const world = useHangar();
let agent, client;
beforeAll(async () => {
  agent = await world.hangar.createAgent({ permissions: { "*": "allow", bash: "ask" } });
  client = createClient({ url: world.hangar.url, token: world.hangar.token });
});

const send = (message, fields = {}, to = agent) => world.hangar.post(`${to.path}/messages`, { message, ...fields });
const ask = async (message, fields) => agent.ended(await send(message, fields));
const refusal = async (fields) =>
  (await world.hangar.request("POST", `${agent.path}/messages`, { message: "hi", ...fields })).body;
const idsOf = async (filter) => (await client.runs.list(agent.id, filter)).runs.map(({ runId }) => runId);

/** A run whose model call is in progress until `open`. */
async function held(fields = {}, to = agent) {
  const slow = gate();
  const sent = await send(world.model.script(slow), fields, to);
  await until(() => slow.reached);
  return { ...sent, open: slow.open };
}

describe("runs", () => {
  test("show their times, sender, labels and tokens, and are listed by them", async () => {
    const first = await ask("one", { user: "ann", labels: { customer: "acme", job: "a:b" } });
    const { sessionId } = first;
    const second = await ask("two", { sessionId, labels: { customer: "acme" } });
    expect(first).toMatchObject({
      endUser: { realm: "named", id: "ann" },
      labels: { customer: "acme", job: "a:b" },
      tokens: { input: 800, output: 70, reasoning: 30, cache: { read: 200, write: 0 } },
      result: null,
    });
    expect(first.createdAt <= first.startedAt && first.startedAt <= first.endedAt).toBe(true);

    expect(await idsOf({ labels: { customer: "acme" } })).toEqual([second.runId, first.runId]);
    expect(await idsOf({ labels: { customer: "acme", job: "a:b" } })).toEqual([first.runId]);
    const page = await client.runs.list(agent.id, { sessionId, limit: 1 });
    expect(second).toMatchObject(page.runs[0]);
    expect(await idsOf({ sessionId, cursor: page.nextCursor })).toEqual([first.runId]);
    await expect(idsOf({ sessionId: "ses_none" })).rejects.toMatchObject({ code: "session_not_found" });
  });

  test("are cancelled one at a time, and the rest of the session goes on", async () => {
    const waiting = await send(world.model.script(bash("true")));
    await agent.nextPermission();
    const { sessionId } = waiting;
    const [dropped, kept] = [await send("dropped", { sessionId }), await send("kept", { sessionId })];
    expect([await idsOf({ status: "waiting" }), await idsOf({ status: "running" })]).toEqual([[waiting.runId], []]);

    const cancel = ({ runId }) => client.runs.cancel(agent.id, runId);
    expect(await cancel(dropped)).toMatchObject({ cancelled: true, status: "aborted", startedAt: null });
    expect((await agent.run(waiting)).status).toBe("waiting");
    await cancel(waiting);
    expect(await agent.ended(kept)).toMatchObject({ status: "succeeded", output: "kept" });
    expect(await cancel(kept)).toMatchObject({ cancelled: false, status: "succeeded" });
    expect(world.model.requestsFor("dropped")).toEqual([]);
  });

  test("wait for a fork that is starting, which hears its history even if the first of them never reach it", async () => {
    const source = await world.hangar.createAgent();
    await source.ask("before the fork");
    const fork = world.hangar.agent((await source.act("fork", {})).agentId);
    onTestFinished(() => Promise.all([source.delete(), fork.delete()]));
    const sessionId = (await fork.read()).sessions[0].id;
    const missing = await send("look", { sessionId, whenReady: true, files: ["none.png"] }, fork);
    const next = await send("and now?", { sessionId, whenReady: true }, fork);
    expect(await fork.ended(missing)).toMatchObject({ status: "failed", error: "There is no /workspace/none.png." });
    expect((await fork.ended(next)).output).toMatch(/^<conversation-so-far>\nuser: before the fork.*>\n\nand now\?$/s);
  });
});

test("a message that cannot be obeyed is refused with its cause", async () => {
  for (const [fields, cause] of [
    [{ model: "nobody/has-it" }, 'There is no model "nobody/has-it"'],
    [{ files: ["../up"] }, '".."'],
    [{ files: Array(21).fill("a") }, "files"],
    [{ labels: { a: 1 } }, "labels"],
    [{ outputSchema: { type: "text" } }, "outputSchema cannot be used"],
    [{ delivery: "steer" }, "needs the session"],
    [{ delivery: "steer", sessionId: "ses_none" }, "There is no session"],
    [{ delivery: "steer", sessionId: "ses_none", model: "custom/other" }, "holds for a whole run"],
  ])
    expect((await refusal(fields)).error).toContain(cause);

  await agent.upload("large.jpg", Buffer.alloc(5 * 2 ** 20 + 1, "ffd8ff", "hex"));
  expect((await ask("look", { files: ["uploads/large.jpg"] })).error).toContain("at most 5 MB");
});

describe("the client's run()", () => {
  const outputSchema = z.object({ bugs: z.array(z.string()), severity: z.string().default("low") });

  test("returns the result as its schema parses it", async () => {
    const message = world.model.script(say('{"bugs": ["one"]}'));
    const { result, runId } = await client.run(agent.id, { message, outputSchema });
    expect(result).toEqual({ bugs: ["one"], severity: "low" });
    expect((await agent.run({ runId })).result).toEqual({ bugs: ["one"] });
  });

  test("throws once two corrections have not helped", async () => {
    const before = world.model.requests.length;
    const error = await client.run(agent.id, { message: "No JSON here", outputSchema }).catch((error) => error);
    expect(error).toBeInstanceOf(RunError);
    expect(error.message).toContain("does not fit outputSchema after 2 corrections");
    expect(await agent.run(error.run)).toMatchObject({ status: "failed", result: null });
    expect(world.model.requests.length - before).toBe(3);
  });
});

describe("a steering message", () => {
  const steer = (text, { sessionId }, fields = {}) => send(text, { sessionId, delivery: "steer", ...fields });

  test("is a run of its own in an idle session, or from another end user", async () => {
    const first = await held({ user: "ann" });
    const others = await steer("from bob", first, { user: "bob" });
    first.open();
    expect(await agent.ended(others)).toMatchObject({ output: "from bob", endUser: { id: "bob" } });
    const late = await steer("late", first);
    expect([others.steered, late.steered]).toEqual([false, false]);
    expect((await agent.ended(late)).output).toBe("late");
    expect((await agent.run(first)).text).toBe("done");
  });

  test("that the supervisor never got keeps the run going until it is heard", async () => {
    const run = await held();
    const connection = world.hangar.server.services.agents.connectionOf(agent.id);
    const { call } = connection;
    connection.call = async (method, path, body) => (path.startsWith("/steer") ? undefined : call(method, path, body));
    onTestFinished(() => void (connection.call = call));
    await steer("first thought", run);
    await steer("second thought", run);
    run.open();
    expect((await agent.ended(run)).text).toBe("done\n\nfirst thought\n\nsecond thought");
    expect(world.model.requests.at(-1).body.messages.map(textOf).slice(-3)).toEqual([
      "first thought",
      "first thought",
      "second thought",
    ]);
  });

  test("says so if its run ends first", async () => {
    const run = await held();
    await steer("too late", run);
    await client.runs.cancel(agent.id, run.runId);
    run.open();
    expect((await agent.messages(run.sessionId)).find(({ content }) => content === "too late").error).toBe(
      "The run ended before the agent heard this.",
    );
  });
});

describe("a session", () => {
  test("is renamed", async () => {
    const { sessionId } = await agent.ask("old name");
    expect(await client.sessions.rename(agent.id, sessionId, " New ")).toEqual({ id: sessionId, title: "New" });
    expect((await agent.read()).sessions.at(-1).title).toBe("New");
    await expect(client.sessions.rename(agent.id, sessionId, " ")).rejects.toMatchObject({ status: 400 });
  });

  test("is deleted once idle, with its words and links, while its cost stays and streams resume", async () => {
    const { lastEventId } = await world.hangar.get(`${agent.path}/messages?limit=1`);
    const watching = await agent.events();
    onTestFinished(watching.close);
    const { sessionId } = await agent.ask("private words");
    const url = await sessionUrl(agent, sessionId);
    expect((await fetch(`${url}/sessions/${sessionId}/delete`, { method: "POST" })).status).toBe(403);
    const busy = await held({ sessionId });
    await expect(client.sessions.delete(agent.id, sessionId)).rejects.toMatchObject({ code: "session_busy" });
    busy.open();
    await agent.ended(busy);
    const spent = await world.hangar.get(`${agent.path}/usage`);

    await client.sessions.delete(agent.id, sessionId);
    for (const after of [lastEventId, lastEventId + 2]) {
      const replay = await agent.events(`?after=${after}`);
      await replay.next(({ type }) => type === "session.deleted").finally(replay.close);
      expect(JSON.stringify([replay.events, await agent.messages(), await agent.read()])).not.toContain("private");
    }
    expect((await fetch(`${url}/link`)).status).toBe(404);
    expect((await world.hangar.get(`${agent.path}/usage`)).tokens).toEqual(spent.tokens);
    await expect(client.sessions.delete(agent.id, sessionId)).rejects.toMatchObject({ code: "session_not_found" });
  });
});
