import { describe, expect, test } from "vitest";
import { listen, until } from "../support/machine.ts";
import { bash, gate, say } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const world = useHangar({ HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.2", HANGAR_MAX_AWAKE: "30" });
const patch = (agent, body) => world.hangar.patch(agent.path, body);
const refusal = async (agent, body) => (await world.hangar.request("PATCH", agent.path, body)).body;
const bootOf = (agent) => world.hangar.server.services.agents.connectionOf(agent.id)?.bootId;

describe("labels", () => {
  test("find an agent, as its name does, in its own organization alone", async () => {
    const { hangar } = world;
    const make = (name, labels) => hangar.createAgent({ name, labels });
    const [one, two] = [await make("one", { customer: "acme", tier: "a:b" }), await make("two", { customer: "acme" })];
    const found = async (query, client = hangar) =>
      (await client.get(`/agents?${query}`)).agents.map(({ name }) => name);

    expect(one.created.labels).toEqual({ customer: "acme", tier: "a:b" });
    expect(await found("label=customer:acme")).toEqual(["two", "one"]);
    expect(await found("label=customer:acme&label=tier:a:b")).toEqual(["one"]);
    expect(await found("label=customer:acme&name=two")).toEqual(["two"]);
    expect(await found("label=customer:acm")).toEqual([]);
    expect(await found("label=customer:acme", await hangar.addOrganization())).toEqual([]);
    const { nextCursor } = await hangar.get("/agents?label=customer:acme&limit=1");
    expect(await found(`label=customer:acme&cursor=${nextCursor}`)).toEqual(["one"]);
    for (const query of ["label=acme", "label=", "name="])
      expect((await hangar.request("GET", `/agents?${query}`)).status).toBe(400);

    await patch(one, { name: "uno", labels: { customer: "globex" } });
    await two.delete();
    expect(await found("label=customer:acme")).toEqual([]);
    expect(await found("label=customer:globex&name=uno")).toEqual(["uno"]);
    expect(hangar.query("select value from agentLabels")).toEqual([{ value: "globex" }]);
  });
});

describe("changing an agent", () => {
  test("each setting is shown, stays when it is left out, and goes back to its default with null", async () => {
    const agent = await world.hangar.createAgent({ permissions: undefined });
    await agent.act("stop");
    const defaults = await agent.read();
    const settings = {
      model: "demo/echo",
      fallbackModel: "custom/scripted",
      hiddenPrompt: "Rhyme.",
      labels: { a: "b" },
      permissions: { bash: { "*": "ask" } },
      network: { mode: "allowlist", allow: ["example.com"] },
      env: { A: "b" },
      resources: { memoryMb: 600, cpus: 0.5 },
      timeZone: "Europe/Paris",
      sleep: false,
      budgetUsd: 3,
      budgetPeriod: "day",
    };
    expect(await patch(agent, settings)).toEqual({ ...defaults, ...settings });
    expect(await patch(agent, {})).toEqual({ ...defaults, ...settings });

    const { token } = await world.hangar.post("/tokens", { label: "reader", scopes: ["agents:read"] });
    expect(await world.hangar.as(token).get(agent.path)).not.toHaveProperty("hiddenPrompt");
    expect(JSON.stringify(await world.hangar.get("/audit?action=agent.updated"))).toMatch(/^(?!.*Rhyme).*hiddenPrompt/);
    expect(await patch(agent, Object.fromEntries(Object.keys(settings).map((name) => [name, null])))).toEqual(defaults);
  });

  test("a bad change alters nothing", async () => {
    const agent = await world.hangar.createAgent({ budgetUsd: 1 });
    const before = await agent.read();
    for (const [body, code] of [
      [{ model: "nope/nope" }, "unknown_model"],
      [{ fallbackModel: "nope/nope" }, "unknown_model"],
      [{ model: "custom/unpriced" }, "model_has_no_price"],
      [{ resources: { memoryMb: 10_000_000 } }, "resources_too_high"],
      [{ network: { mode: "direct" } }, "direct_network_disabled"],
    ])
      expect(await refusal(agent, { name: "other", ...body })).toMatchObject({ code });
    expect(JSON.stringify(await refusal(agent, { permission: { bash: "deny" } }))).toContain("permission");
    expect(await agent.read()).toEqual(before);
  });

  test("a run at work keeps its model and prompt, and the next one in any session has the new", async () => {
    const { hangar, model } = world;
    const agent = await hangar.createAgent({ hiddenPrompt: "Old rule.", env: { STAGE: "old" } });
    const held = gate();
    const first = model.script((reply) =>
      held({ text: () => ({ finish: () => bash("echo $STAGE | tee kept")(reply) }) }),
    );
    const working = await agent.send(first);
    await until(() => held.reached);

    const changes = { model: "custom/newer", hiddenPrompt: "New rule.", env: { STAGE: "new" } };
    expect(await patch(agent, changes)).toMatchObject({ ...changes, restartPending: true, url: agent.created.url });
    const second = model.script(bash("echo $STAGE $(cat kept)"));
    const waiting = await agent.send(second);
    expect((await agent.run(waiting)).status).toBe("queued");
    held.open();

    const output = async (run) => (await agent.ended(run)).output.trim();
    expect([await output(working), await output(waiting)]).toEqual(["old", "new old"]);
    const seen = (message) =>
      model.requestsFor(message).map((request) =>
        JSON.stringify(request)
          .match(/newer|(Old|New) rule/g)
          .sort()
          .join(),
      );
    expect(seen(first)).toEqual(["Old rule", "Old rule"]);
    expect(seen(second)).toEqual(["New rule,newer", "New rule,newer"]);
    expect(await agent.read()).toMatchObject({ restartPending: false, status: "RUNNING", sessions: { length: 2 } });
  });

  test("an idle sandbox is replaced for what it was started with, and for nothing else", async () => {
    const agent = await world.hangar.createAgent({ hiddenPrompt: "Same." });
    const boot = bootOf(agent);
    await patch(agent, { name: "x", hiddenPrompt: "Same.", env: {}, budgetUsd: 9, network: { mode: "none" } });
    expect(bootOf(agent)).toBe(boot);

    expect(await patch(agent, { env: { A: "b" }, timeZone: "Asia/Tokyo" })).toMatchObject({ restartPending: false });
    expect((await agent.act("exec", { command: "echo $A $(date +%z)" })).stdout).toBe("b +0900\n");
  });

  test('new permissions end an earlier "always", and settle what is pending', async () => {
    const { hangar, model } = world;
    const agent = await hangar.createAgent({ permissions: { bash: "ask" } });
    const touch = () => agent.send(model.script(bash("touch proof"), say("over")));
    const first = await touch();
    await agent.reply(await agent.nextPermission(), "always");
    await agent.ended(first);
    expect((await agent.ended(await touch())).status).toBe("succeeded");
    await hangar.delete(`${agent.path}/files/proof`);

    await patch(agent, { permissions: { bash: "ask", edit: "ask" } });
    const asked = await touch();
    await agent.nextPermission();
    const events = await agent.events();
    await patch(agent, { permissions: { bash: "deny" } });
    expect(await agent.permissions()).toEqual([]);
    await agent.ended(asked);
    await events.next(({ runId, data }) => runId === asked.runId && data.outcome === "rejected");
    events.close();
    await agent.ended(await touch());
    expect(await agent.files()).not.toContain("proof");
  });

  test("a tighter network cuts the connections that are open", async () => {
    let open = 0;
    const host = closedAfter(
      await listen((_, response) => {
        open++;
        response.on("close", () => open--).write("begun");
      }, "127.0.0.2"),
    );
    const agent = await world.hangar.createAgent();
    const fetch = () => agent.act("exec", { command: `curl -sfN ${host.url}` });
    const download = fetch();
    await until(() => open === 1);

    await patch(agent, { network: { mode: "allowlist", allow: ["127.0.0.2"] } });
    await agent.act("exec", { command: "true" });
    expect(open).toBe(1);
    await patch(agent, { network: { mode: "none" } });
    await until(() => open === 0);
    expect((await download).exitCode).not.toBe(0);
    expect(await fetch()).toMatchObject({ stdout: "", exitCode: expect.toBeOneOf([22, 56]) });
  });
});

describe("an agent with the direct network", () => {
  const direct = useHangar({ HANGAR_ALLOW_DIRECT_NETWORK: "true" });

  test("loses it at once, with the run at work, and goes on", async () => {
    const { hangar, model } = direct;
    const agent = await hangar.createAgent({ network: { mode: "direct" } });
    const held = gate();
    const working = await agent.send(model.script(held));
    await until(() => held.reached);
    const next = await agent.send("next", working.sessionId);

    expect(await hangar.patch(agent.path, { network: { mode: "none" } })).toMatchObject({ restartPending: false });
    expect(await agent.run(working)).toMatchObject({ status: "failed", error: expect.stringContaining("direct") });
    expect((await agent.ended(next)).status).toBe("succeeded");
    held.open();
  });
});
