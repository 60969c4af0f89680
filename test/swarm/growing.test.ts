import { expect, test } from "vitest";
import { drain } from "../../src/operator/drain.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { command, environmentFor, startHangar } from "../support/hangar.ts";
import { until } from "../support/machine.ts";
import { gate } from "../support/model.ts";
import { onSwarm, useHangar } from "../support/suites.ts";
import { belongingsOf, engineOf, inspectOnNode, MANAGER, nodeOf, swarmPorts, WORKERS } from "../support/swarm.ts";

onSwarm("a host that grows into a Swarm", (runtime) => {
  const world = useHangar(() => ({ HANGAR_RUNTIME: "docker", HANGAR_POOL_SIZE: "1", ...swarmPorts() }));
  const spares = () => world.hangar.query("select sandboxId from spares").map(({ sandboxId }) => sandboxId);
  const warmSpare = () => until(() => world.hangar.server.services.agents.readySpares() === 1 && spares()[0]);
  let agent, pooled, oldSpare;

  test("has no nodes to drain before that", async () => {
    expect(await command(["drain", MANAGER], world.hangar.environment)).toMatchObject({
      code: 1,
      output: expect.stringContaining("uses the docker runtime, which has no nodes"),
    });
  });

  test("keeps its agents, with their runs and files, and makes each a service at its next start", async () => {
    await warmSpare();
    agent = await world.hangar.createAgent();
    await agent.upload("note.txt", "kept");
    const slow = gate("half ", "whole");
    const run = await agent.send(world.model.script(slow));
    await until(() => slow.reached);
    oldSpare = await until(() => spares()[0]);

    await world.hangar.stop();
    slow.open();
    world.hangar = await startHangar({ ...world.hangar.environment, HANGAR_RUNTIME: runtime });
    agent = world.hangar.agent(agent.id);
    expect(await agent.ended(run)).toMatchObject({ status: "succeeded", output: "half whole" });
    expect(nodeOf(world.hangar, agent)).toBe(MANAGER);

    await agent.act("restart");
    expect(await world.shell(agent, "cat uploads/note.txt")).toBe("kept");
    const { Config } = await inspectOnNode(world.hangar, agent);
    expect(Config.Labels["com.docker.swarm.service.name"]).toBe(world.hangar.containerOf(agent));
  });

  test("refills its pool from the Swarm, and a new agent takes a spare as it runs", async () => {
    const { hangar } = world;
    const spare = await warmSpare();
    expect(spare).not.toBe(oldSpare);
    expect(Object.values(await belongingsOf(`${hangar.installId()}-${oldSpare}`)).flat()).toEqual([]);

    const begun = Date.now();
    pooled = await hangar.createAgent();
    expect(hangar.sandboxOf(pooled)).toBe(spare);
    expect(await world.shell(pooled, "echo hello")).toBe("hello");
    expect(Date.parse((await inspectOnNode(hangar, pooled)).State.StartedAt)).toBeLessThan(begun);
  });

  test("gives up a spare on a drained node, even one that is still warming up", async () => {
    const { hangar } = world;
    const placeOfSpare = () =>
      hangar.query("select nodeName from placements join spares using (sandboxId)")[0]?.nodeName;
    await Promise.all([agent, pooled].map((one) => one.delete()));
    const node = await until(placeOfSpare);
    await drain(readSettings(hangar.environment), node, {
      wait: "0",
      progress() {},
      signal: new AbortController().signal,
    });
    await warmSpare();
    expect(placeOfSpare()).not.toBe(node);
  });

  test("cannot go back, since its files may be on any node", async () => {
    await world.hangar.stop();
    await expect(startHangar({ ...world.hangar.environment, HANGAR_RUNTIME: "docker" })).rejects.toThrow(
      "have their files on the swarm runtime",
    );
  });
});

onSwarm("a server that cannot run a Swarm", (runtime) => {
  test.for([
    [
      { DOCKER_HOST: engineOf(WORKERS[0]) },
      `The Docker engine on ${WORKERS[0]} is not a Swarm manager: it is a worker.`,
    ],
    [{ HANGAR_OCI_RUNTIME: "runsc" }, "A Swarm service cannot name an OCI runtime."],
  ])("says so at the start, with %o", async ([settings, message]) => {
    const { code, output } = await command(["serve"], environmentFor({ HANGAR_RUNTIME: runtime, ...settings }));
    expect([code, output]).toEqual([1, expect.stringContaining(message)]);
  });
});
