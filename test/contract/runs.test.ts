import { randomUUID } from "node:crypto";
import { beforeAll, expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { bash, call, calls, gate, MODEL_KEY, refuse, say, subAgent, textOf } from "../support/model.ts";
import { onEachHarness, useHangar } from "../support/suites.ts";

onEachHarness("runs", (runtime, harness) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_MODEL_RETRY_SECONDS: "3" });
  let agent;
  beforeAll(async () => {
    agent = await world.hangar.createAgent({ hiddenPrompt: "Always rhyme.", initialPrompt: "first words" });
  });

  test("the first prompt is answered, under a hidden prompt that no message shows", async () => {
    expect(agent.created).toMatchObject({
      status: "RUNNING",
      model: "custom/scripted",
      sessions: [{ title: "first words" }],
    });
    await agent.idle();
    const messages = await agent.messages(agent.created.sessions[0].id);
    expect(messages).toMatchObject([
      { role: "user", content: "first words" },
      { role: "assistant", content: "first words", error: null },
    ]);
    const [{ body, headers }] = world.model.requestsFor("first words");
    expect(textOf(body.messages[0])).toContain("Always rhyme.");
    expect(textOf(body.messages[0]).toLowerCase()).toContain(
      `you are ${harness === "scripted" ? "the scripted" : "opencode"}`,
    );
    expect(headers.authorization).toBe(`Bearer ${MODEL_KEY}`);
    const { hiddenPrompt, ...others } = await agent.read();
    expect(hiddenPrompt).toBe("Always rhyme.");
    expect(JSON.stringify([messages, others])).not.toContain("rhyme");
  });

  test("an agent writes a file and runs it, and its messages show each tool call", async () => {
    const write = call("write", { filePath: "sum.js", content: "console.log(40 + 2)" });
    const run = await agent.ask(world.model.script(write, bash("node sum.js")));
    expect(run).toMatchObject({ status: "succeeded", output: "42\n", error: null });
    expect((await agent.messages(run.sessionId)).flatMap(({ parts }) => parts)).toMatchObject([
      { type: "text" },
      { type: "tool", tool: "write", status: "completed" },
      { type: "tool", tool: "bash", status: "completed", input: { command: "node sum.js" }, output: "42\n" },
      { type: "text", text: "42\n" },
    ]);
  });

  // The order is the server's own doing, so the run on a Swarm need not try as hard again.
  const sessions = runtime === "swarm" ? 2 : 20;
  test(`busy is never false before the reply can be read, ${sessions * 10} times`, async () => {
    async function converse() {
      let sessionId: string;
      for (let turn = 0; turn < 10; turn++) {
        const text = randomUUID();
        ({ sessionId } = await agent.send(text, sessionId));
        await until(async () => !(await agent.read()).busy);
        expect((await agent.messages(sessionId)).at(-1)).toMatchObject({ role: "assistant", content: text });
      }
    }
    for (let session = 0; session < sessions; session++) await converse();
  }, 400_000);

  test("messages sent during a slow model call are each answered, in order", async () => {
    const slow = gate();
    const first = await agent.send(world.model.script(slow));
    await until(() => slow.reached);
    const later = [];
    for (const text of ["one", "two", "three"]) later.push(await agent.send(text, first.sessionId));
    expect(await agent.run(later[0])).toMatchObject({ status: "queued", output: null });
    expect((await agent.ask("another session is not held up")).status).toBe("succeeded");

    slow.open();
    await agent.ended(later[2]);
    const said = (await agent.messages(first.sessionId)).slice(1).map(({ role, content }) => `${role}: ${content}`);
    expect(said).toEqual([
      "assistant: done",
      ...["one", "two", "three"].flatMap((text) => [`user: ${text}`, `assistant: ${text}`]),
    ]);
  });

  const cut = (end) => (reply) => reply.text("half a rep").response.write("", () => reply.response[end]());
  test.each([
    ["answers 401", refuse(401, `Bad key ${MODEL_KEY}`), /answered 401: Bad key \[secret\].*HANGAR_MODEL_KEY/],
    ["answers 429 for ever", refuse(429, "Slow down", { "retry-after": "1" }), /Gave up.*answered 429: Slow down/],
    ["drops its connection", cut("destroy"), /stream was cut/],
    ["ends its stream early", cut("end"), /stream was cut/],
  ])("when the model %s, the run fails with the cause and the next message works", async (_, step, cause) => {
    const run = await agent.ask(world.model.script(step));
    expect(run).toMatchObject({ status: "failed", error: expect.stringMatching(cause) });
    expect((await agent.messages(run.sessionId)).at(-1).error).toBe(run.error);
    expect((await agent.read()).busy).toBe(false);
    expect(await agent.ask("again", run.sessionId)).toMatchObject({ status: "succeeded", output: "again" });
  });

  test("a model call that is cut once is retried, and its half reply is not kept", async () => {
    let tries = 0;
    const run = await agent.ask(
      world.model.script((reply) => (tries++ === 0 ? cut("destroy") : say("a whole reply"))(reply)),
    );
    expect(run).toMatchObject({ status: "succeeded", output: "a whole reply" });
  });

  test("an abort closes the model calls of two streaming sub-agents, and ends queued runs", async () => {
    const { model } = world;
    const streaming = gate("thinking");
    const sent = await agent.send(
      model.script(calls(subAgent(model.script(streaming)), subAgent(model.script(streaming)))),
    );
    const queued = await agent.send("never run", sent.sessionId);
    await until(() => streaming.reached === 2);
    const before = model.requests.length;

    expect(await agent.act("abort")).toEqual({ agentId: agent.id, aborted: [sent.sessionId] });
    expect([(await agent.run(sent)).status, (await agent.run(queued)).status]).toEqual(["aborted", "aborted"]);
    await expect.poll(() => model.open).toBe(0);
    expect((await agent.ask("next", sent.sessionId)).output).toBe("next");
    expect(model.requests.slice(before).map(({ prompt }) => prompt)).toEqual(["next"]);
    expect(JSON.stringify(await agent.messages(sent.sessionId))).not.toContain('"running"');
  });

  test("aborting one session leaves another alone, and kills its command", async () => {
    const slow = gate();
    const other = await agent.send(world.model.script(slow));
    const sent = await agent.send(world.model.script(bash("echo $$ > shell.pid; sleep 600")));
    await until(async () => (await agent.files()).includes("shell.pid"));

    const { sessionId } = sent;
    expect(await agent.act("abort", { sessionId })).toEqual({ agentId: agent.id, sessionId, aborted: true });
    slow.open();
    expect((await agent.ended(other)).status).toBe("succeeded");
    await expect
      .poll(() => world.shell(agent, "kill -0 $(cat shell.pid) 2>/dev/null && echo alive || echo gone"))
      .toBe("gone");
  });

  test("a repeated Idempotency-Key sends once, and cannot be used for another message", async () => {
    const send = (message) =>
      world.hangar.request("POST", `${agent.path}/messages`, { message }, { "idempotency-key": "k1" });
    const [first, second] = await Promise.all([send("only once"), send("only once")]);
    expect(second.body).toEqual(first.body);
    await agent.ended(first.body);
    expect(world.model.requestsFor("only once")).toHaveLength(1);
    expect(await send("something else")).toMatchObject({ status: 409, body: { code: "idempotency_key_reused" } });
  });

  test("messages come in pages, forwards and backwards", async () => {
    const { sessionId } = await agent.ask("a");
    await agent.ask("b", sessionId);
    const page = (query) => world.hangar.get(`${agent.path}/messages?sessionId=${sessionId}&limit=3&${query}`);
    const all = await agent.messages(sessionId);
    for (const [order, expected] of [
      ["asc", all],
      ["desc", all.toReversed()],
    ]) {
      const first = await page(`order=${order}`);
      const second = await page(`order=${order}&cursor=${first.nextCursor}`);
      expect([...first.messages, ...second.messages]).toEqual(expected);
      expect(second.nextCursor).toBeNull();
    }
  });
});
