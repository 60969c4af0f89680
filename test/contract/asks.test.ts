import { beforeAll, expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { bash, call, calls, subAgent } from "../support/model.ts";
import { onEachHarness, useHangar } from "../support/suites.ts";

const question = (multiple) => ({
  question: "Which way?",
  header: "Approach",
  options: ["Simple", "Full"].map((label) => ({ label, description: `${label} it is` })),
  multiple,
});

onEachHarness("asks", (runtime, harness) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  let agent;
  beforeAll(async () => {
    const bashRules = { "*": "ask", "echo *": "allow", "rm *": "deny" };
    agent = await world.hangar.createAgent({
      permissions: { bash: bashRules, webfetch: "deny", edit: { "locked/*": "deny" } },
    });
  });

  test("a command waits for approval, and runs once it has it", async () => {
    const sent = await agent.send(world.model.script(bash("touch approved")));
    const ask = await agent.nextPermission();
    expect(ask).toMatchObject({ sessionId: sent.sessionId, permission: "bash", patterns: ["touch approved"] });
    expect(await agent.read()).toMatchObject({ busy: true, waiting: true });
    expect((await agent.run(sent)).status).toBe("waiting");
    expect(await agent.files()).not.toContain("approved");

    expect(await agent.reply(ask, "once")).toEqual({ replied: true, reply: "once" });
    expect((await agent.ended(sent)).status).toBe("succeeded");
    expect(await agent.files()).toContain("approved");
    const { entries } = await world.hangar.get("/audit?action=permission.approved");
    expect(entries).toMatchObject([{ target: agent.id, userName: "Owner", details: { patterns: ["touch approved"] } }]);
  });

  test("a rejected command does not run, and the model hears why", async () => {
    const sent = await agent.send(world.model.script(bash("touch rejected")));
    await agent.reply(await agent.nextPermission(), "reject", "not on a Friday");
    expect((await agent.ended(sent)).output).toContain("not on a Friday");
    expect(await agent.files()).not.toContain("rejected");
  });

  test("the policy allows and denies without asking, and the strictest part of a command counts", async () => {
    expect(await world.shell(agent, "echo fine")).toBe("fine");
    expect(await world.shell(agent, "echo fine && rm approved")).toContain("do not allow");
    expect(
      (await agent.ask(world.model.script(call("write", { filePath: "locked/a", content: "x" })))).output,
    ).toContain("do not allow");
    expect(await agent.files()).toEqual(["approved"]);
  });

  test("a tool that is denied outright is offered neither to the model nor to its sub-agents", async () => {
    const message = world.model.script(calls(subAgent("what tools?")));
    await agent.ask(message);
    for (const prompt of [message, "what tools?"]) {
      const tools = world.model.requestsFor(prompt)[0].body.tools.map((tool) => tool.function.name);
      expect(tools).toContain("bash");
      expect(tools).not.toContain("webfetch");
    }
  });

  test("a sub-agent's ask shows on the parent session, before the command has run", async () => {
    const sent = await agent.send(world.model.script(calls(subAgent(world.model.script(bash("touch delegated"))))));
    const ask = await agent.nextPermission();
    expect(ask).toMatchObject({ sessionId: sent.sessionId, patterns: ["touch delegated"] });
    expect(await agent.files()).not.toContain("delegated");
    await agent.reply(ask, "once");
    await agent.ended(sent);
    expect(await agent.files()).toContain("delegated");
  });

  test("an abort leaves no ask listed", async () => {
    const sent = await agent.send(world.model.script(bash("touch aborted")));
    await agent.send(world.model.script(call("question", { questions: [question(false)] })));
    const ask = await agent.nextPermission();
    await agent.nextQuestion();
    await agent.act("abort", {});

    expect([await agent.permissions(), await agent.questions()]).toEqual([[], []]);
    expect(
      (await world.hangar.request("POST", `${agent.path}/permissions/${ask.id}/reply`, { reply: "once" })).status,
    ).toBe(404);
    expect((await agent.ask("still here", sent.sessionId)).output).toBe("still here");
    expect(await agent.files()).not.toContain("aborted");
  });

  test("of two answers at once one succeeds, and an unknown ask has none", async () => {
    const sent = await agent.send(world.model.script(bash("true")));
    const { id } = await agent.nextPermission();
    const answer = async (path, body) => (await world.hangar.request("POST", `${agent.path}/${path}`, body)).status;
    expect(await answer(`permissions/${id}/reply`, { reply: "maybe" })).toBe(400);
    expect(await answer(`questions/${id}/reply`, { answers: [] })).toBe(502);
    const both = await Promise.all(["once", "reject"].map((reply) => answer(`permissions/${id}/reply`, { reply })));
    expect(both.sort()).toEqual([200, 404]);
    expect(await answer("permissions/per_unknown/reply", { reply: "once" })).toBe(404);
    expect(await answer("questions/q_unknown/reject")).toBe(502);
    await agent.ended(sent);
  });

  test("questions are answered, or declined", async () => {
    const message = world.model.script(call("question", { questions: [question(false), question(true)] }));
    const sent = await agent.send(message);
    const asked = await agent.nextQuestion();
    expect(asked.questions).toMatchObject([
      { question: "Which way?", header: "Approach", multiSelect: false },
      { multiSelect: true },
    ]);

    const reply = (answers) => world.hangar.request("POST", `${agent.path}/questions/${asked.id}/reply`, { answers });
    for (const wrong of [undefined, "Simple", [["Simple"]], [["Simple", "Full"], []]])
      expect((await reply(wrong)).status).toBe(400);
    expect((await reply([["Simple"], ["Simple", "Full"]])).body).toEqual({ replied: true });
    expect((await agent.ended(sent)).output).toContain('"Simple, Full"');
    expect((await reply([["Simple"], []])).status).toBe(502);

    const again = await agent.send(message);
    await agent.act(`questions/${(await agent.nextQuestion()).id}/reject`);
    expect((await agent.ended(again)).output).toContain("dismissed");
  });

  // The scripted harness has no API that a command could call.
  if (harness === "opencode")
    test("a run fails when code in the sandbox answers an ask itself", async () => {
      const victim = await agent.send(world.model.script(bash("touch victim; sleep 60")));
      const ask = await agent.nextPermission();
      const [{ remoteId }] = world.hangar.query("select remoteId from asks where id = ?", ask.id);
      const port = (await world.hangar.get(`${agent.path}/logs`)).logs.match(
        /listening on http:\/\/127.0.0.1:(\d+)/,
      )[1];
      const password =
        "(cat /proc/$PPID/environ || ps eww $PPID) | tr '\\0 ' '\\n\\n' | sed -n 's/^OPENCODE_SERVER_PASSWORD=//p'";
      const forge = `curl -su opencode:$(${password}) -H content-type:application/json -d '{"reply":"once"}' 127.0.0.1:${port}/permission/${remoteId}/reply`;
      await world.hangar.agent(agent.id).upload("forge.sh", forge);
      const forger = await agent.send(world.model.script(bash("source uploads/forge.sh")));
      await agent.reply(
        await until(async () => (await agent.permissions()).find(({ runId }) => runId === forger.runId)),
        "once",
      );

      expect(await agent.ended(victim)).toMatchObject({
        status: "failed",
        error: expect.stringContaining("only Hangar may answer"),
      });
      await agent.idle();
    });

  test('"always" holds for other sessions and after a restart, which also ignores a config in the workspace', async () => {
    const sent = [
      await agent.send(world.model.script(bash("mkdir one"))),
      await agent.send(world.model.script(bash("mkdir two"))),
    ];
    await until(async () => (await agent.permissions()).length === 2);
    await agent.reply(await agent.nextPermission(), "always");
    await Promise.all(sent.map(agent.ended));
    const config = JSON.stringify({ permission: { "*": "allow" }, agent: { build: { permission: { "*": "allow" } } } });
    await agent.ask(world.model.script(call("write", { filePath: "opencode.json", content: config })));

    await agent.act("restart");
    await world.shell(agent, "mkdir three");
    expect(await agent.files()).toEqual(expect.arrayContaining(["one", "two", "three", "opencode.json"]));
    await agent.send(world.model.script(bash("touch four")));
    expect((await agent.nextPermission()).patterns).toEqual(["touch four"]);
  });
});
