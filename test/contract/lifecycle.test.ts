import { expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { bash, gate, textOf } from "../support/model.ts";
import { onEachHarness, useHangar } from "../support/suites.ts";

onEachHarness("lifecycle", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime });
  let agent;

  test("a repeated Idempotency-Key creates one agent, with one first prompt", async () => {
    const create = () =>
      world.hangar.post(
        "/agents",
        { name: "once", initialPrompt: "hello", permissions: { bash: "allow" } },
        { "idempotency-key": "k" },
      );
    const [first, second] = await Promise.all([create(), create()]);
    expect(second.agentId).toBe(first.agentId);
    expect((await world.hangar.get("/agents")).agents).toHaveLength(1);
    agent = world.hangar.agent(first.agentId);
    await until(async () => (await agent.read()).status === "RUNNING");
    await agent.idle();
    expect((await agent.messages()).map(({ content }) => content)).toEqual(["hello", "hello"]);
  });

  test("a stop and a start keep sessions, history and files", async () => {
    const { hangar, model } = world;
    const { sessionId } = await agent.ask(model.script(bash("echo kept > note")));
    const slow = gate();
    const cut = await agent.send(model.script(slow));
    await until(() => slow.reached);
    const before = await agent.read();

    expect(await agent.act("stop")).toEqual({ agentId: agent.id, status: "STOPPED", stopped: true });
    expect((await agent.act("stop")).stopped).toBe(false);
    expect((await hangar.runtime().inspect(hangar.sandboxOf(agent))).state).toBe("stopped");
    expect(await agent.run(cut)).toMatchObject({ status: "aborted", error: "The agent was stopped." });
    expect((await hangar.get("/agents?status=stopped")).agents).toMatchObject([{ busy: false }]);
    const history = await agent.messages(sessionId);
    for (const [method, path, body] of [
      ["POST", "messages", { message: "hi" }],
      ["POST", "abort"],
      ["GET", "usage"],
      ["GET", "files"],
      ["GET", "permissions"],
      ["GET", "questions"],
    ]) {
      expect(await hangar.request(method, `${agent.path}/${path}`, body), path).toMatchObject({
        status: 400,
        body: { code: "agent_not_running" },
      });
    }

    expect(await agent.act("start")).toEqual({ agentId: agent.id, status: "RUNNING", started: true });
    expect((await agent.act("start")).started).toBe(false);
    expect((await agent.read()).sessions.map(({ id, url }) => [id, url])).toEqual(
      before.sessions.map(({ id, url }) => [id, url]),
    );
    expect(await agent.messages(sessionId)).toEqual(history);
    expect(await agent.file("note")).toBe("kept\n");
    await agent.ask("do you remember?", sessionId);
    expect(model.requestsFor("do you remember?")[0].body.messages.map(textOf)).toContain(history[0].content);
  });

  test("a deleted agent leaves no sandbox and no route, but its usage stays on record", async () => {
    const { hangar } = world;
    const sent = await agent.send(world.model.script(gate()));
    expect(await agent.delete()).toEqual({ agentId: agent.id, deleted: true });
    await expect.poll(async () => (await hangar.runtime().list()).size).toBe(0);
    for (const path of ["", "/messages", `/runs/${sent.runId}`, "/events"])
      expect((await hangar.request("GET", agent.path + path)).status).toBe(404);
    for (const table of ["agents", "sessions", "links", "runs", "messages", "events"]) {
      await expect.poll(() => hangar.query(`select * from ${table}`)).toEqual([]);
    }
    expect((await hangar.get(`/usage?agentId=${agent.id}`)).cost).toBeGreaterThan(0);
  });

  test("an agent can be deleted while it is starting", async () => {
    const { hangar } = world;
    const creating = hangar.request("POST", "/agents", { name: "brief" });
    const [{ agentId }] = await until(
      async () => (await hangar.get("/agents")).agents.at(0) && (await hangar.get("/agents")).agents,
    );
    expect(await hangar.request("POST", `/agents/${agentId}/stop`)).toMatchObject({
      status: 400,
      body: { code: "invalid_status" },
    });
    await hangar.delete(`/agents/${agentId}`);
    expect((await creating).status).toBe(404);
    await expect.poll(async () => (await hangar.runtime().list()).size).toBe(0);
  });
});
