import { expect, test } from "vitest";
import { until } from "../support/machine.ts";
import { bash, gate } from "../support/model.ts";
import { inContainers, onEachHarness, useHangar } from "../support/suites.ts";

const stateOf = async (hangar, agent) => (await hangar.runtime().inspect(hangar.sandboxOf(agent))).state;
const reaches = (hangar, agent, state) => until(async () => (await stateOf(hangar, agent)) === state);

onEachHarness("sleep", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_IDLE_SECONDS: "0.3", HANGAR_PAUSED_SECONDS: "4" });

  test("an idle agent is paused, then stopped, and wakes as it was", async () => {
    const { hangar, shell } = world;
    await hangar.post("/secrets", { key: "COLOUR", value: "ultramarine" });
    const agent = await hangar.createAgent();
    const stream = await agent.events();
    const { sessionId } = await agent.ask("first");
    await agent.upload("kept.txt", "kept");
    await hangar.post("/secrets", { key: "COLOUR", value: "red" });

    await reaches(hangar, agent, "paused");
    expect(await agent.ask("second", sessionId)).toMatchObject({ status: "succeeded", output: "second" });
    await reaches(hangar, agent, "paused");
    expect(await agent.file("uploads/kept.txt")).toBe("kept");

    await reaches(hangar, agent, "stopped");
    const changes = stream.events.length;
    await Promise.all([agent.messages(), agent.permissions(), hangar.get(`${agent.path}/usage`)]);
    expect(await agent.read()).toMatchObject({ status: "RUNNING", sleeping: true, busy: false });
    expect(await stateOf(hangar, agent)).toBe("stopped");
    expect(stream.events.slice(changes - 1)).toMatchObject([{ data: { status: "RUNNING", sleeping: true } }]);

    await agent.ask("third", sessionId);
    expect(JSON.stringify(world.model.requestsFor("third")[0].body.messages)).toContain("second");
    expect(await shell(agent, "echo $COLOUR | tr a-z A-Z")).toBe("ULTRAMARINE");
    await agent.delete();
  });
});

inContainers("falling asleep", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_IDLE_SECONDS: "0.05" });

  test("a message that arrives meanwhile is answered once", async () => {
    const { hangar, model } = world;
    const agent = await hangar.createAgent();
    const stream = await agent.events();
    const dozes = () => stream.events.filter(({ data }) => data.sleeping).length;
    for (let round = 0; round < 12; round++) {
      const before = dozes();
      expect(await agent.ask(`round ${round}`)).toMatchObject({ status: "succeeded", output: `round ${round}` });
      expect(model.requestsFor(`round ${round}`)).toHaveLength(1);
      // The event comes just before the pause does.
      await until(() => dozes() > before);
    }
    await agent.delete();
  });

  test("an agent stays awake while it waits on an ask or has opted out, and its page wakes it", async () => {
    const { hangar, model } = world;
    const [asking, sleepless, idle] = await Promise.all(
      [{ permissions: { bash: "ask" } }, { sleep: false }, {}].map(hangar.createAgent),
    );
    await asking.send(model.script(bash("true")));
    await asking.nextPermission();
    await idle.ask("hello");
    await reaches(hangar, idle, "paused");
    for (const agent of [asking, sleepless]) expect(await stateOf(hangar, agent)).toBe("running");

    const { lastEventId } = await hangar.get(`${idle.path}/messages`);
    const stream = await idle.events(`?after=${lastEventId}`);
    await fetch((await idle.read()).url);
    await stream.next(({ data }) => data.sleeping === false);

    await reaches(hangar, idle, "paused");
    expect(await idle.act("stop")).toMatchObject({ stopped: true });
    expect(await idle.read()).toMatchObject({ status: "STOPPED", sleeping: false });
  });
});

inContainers("a full host", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_MAX_AWAKE: "2" });

  test("the longest-idle agent makes room, and work waits while all are busy", async () => {
    const { hangar, model } = world;
    const [first, second] = await Promise.all([hangar.createAgent(), hangar.createAgent()]);
    await first.files();
    const third = await hangar.createAgent();
    expect(await second.read()).toMatchObject({ status: "RUNNING", sleeping: true });
    expect((await hangar.runtime().list("live")).size).toBe(2);

    const [short, long] = [gate(), gate()];
    await Promise.all([first.send(model.script(short)), third.send(model.script(long))]);
    const waiting = await second.send("my turn");
    await until(() => short.reached && long.reached);
    expect(await second.run(waiting)).toMatchObject({ status: "queued" });
    short.open();
    expect(await second.ended(waiting)).toMatchObject({ status: "succeeded", output: "my turn" });
    expect(await first.read()).toMatchObject({ sleeping: true });
    expect(await third.read()).toMatchObject({ sleeping: false, busy: true });
    long.open();
  });

  test("agents that never sleep cannot take every place", async () => {
    await world.hangar.createAgent({ sleep: false });
    const refused = await world.hangar.request("POST", "/agents", { name: "second", sleep: false });
    expect(refused).toMatchObject({ status: 503, body: { code: "awake_cap_reached" } });
  });
});
