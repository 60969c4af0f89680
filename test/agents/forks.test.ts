import { describe, expect, test } from "vitest";
import { bash } from "../support/model.ts";
import { onEachRuntime, useHangar, useHarness } from "../support/suites.ts";

describe("a fork", () => {
  const world = useHangar();

  test("takes what create takes, and has the rest from its source", async () => {
    const { hangar, model } = world;
    const scope = await hangar.post("/scopes", { name: "acme" });
    const kept = { hiddenPrompt: "Rhyme.", timeZone: "Asia/Tokyo", budgetUsd: 5 };
    const source = await hangar.createAgent({ ...kept, labels: { kind: "template" }, setup: "echo source >> log" });
    const given = { name: "acme's", labels: { customer: "acme" }, env: { WHO: "acme" }, budgetPeriod: "month" };
    const body = { ...given, scope: "acme", setup: "echo $WHO >> log", initialPrompt: model.script(bash("cat log")) };
    const fork = () => hangar.post(`${source.path}/fork`, body, { "idempotency-key": "once" });

    const { agentId, initialRunId } = await fork();
    const copy = hangar.agent(agentId);
    expect((await copy.ended({ runId: initialRunId })).output.trim()).toBe("source\nacme");
    expect(await copy.read()).toMatchObject({ ...kept, ...given, scopeId: scope.id });
    expect(await fork()).toMatchObject({ agentId, initialRunId });

    const snapshot = await copy.act("snapshot", { sessions: false });
    expect(snapshot).toMatchObject({ ...given, status: "STOPPED", sessions: [] });
    const plain = hangar.agent((await hangar.agent(snapshot.agentId).act("fork")).agentId);
    expect(await plain.file("log")).toBe("source\nacme\n");
    expect((await hangar.request("POST", `${source.path}/fork`, { model: "no/such" })).body.code).toBe("unknown_model");
    expect((await hangar.request("POST", `${source.path}/snapshot`, { initialPrompt: "hi" })).status).toBe(400);
  });
});

onEachRuntime("a fork without sessions", (runtime) => {
  useHarness("opencode");
  const world = useHangar({ HANGAR_RUNTIME: runtime });

  test("has the home folder, with no word of them in it, and can be changed", async () => {
    const { hangar } = world;
    const source = await hangar.createAgent();
    const run = async (agent, command) => (await agent.act("exec", { command })).stdout;
    const long = "n".repeat(150);
    await run(source, `cd; printf 'echo mine' > ${long}; chmod +x ${long}; ln -s ${long} tool; ln ${long} twin`);
    await source.ask("private-words-41");
    const search = "grep -rla private-words-4[1] ~ .";
    expect(await run(source, search)).not.toBe("");

    const copy = hangar.agent((await source.act("fork", { sessions: false })).agentId);
    expect((await copy.read()).sessions).toEqual([]);
    expect(await run(copy, `${search}; ~/tool; ~/twin`)).toBe("mine\nmine\n");

    const { sessionId } = await copy.ask("remember-this");
    await hangar.patch(copy.path, { hiddenPrompt: "A new rule.", resources: { memoryMb: 900 } });
    expect((await copy.ask("and now", sessionId)).status).toBe("succeeded");
    expect(JSON.stringify(world.model.requestsFor("and now"))).toMatch(/A new rule.*remember-this/);
    if (runtime === "local") return;
    const limit = "cat /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes";
    expect(Number(await run(copy, limit))).toBe(900 * 2 ** 20);
  });
});
