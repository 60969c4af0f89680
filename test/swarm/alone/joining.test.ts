import { expect, test } from "vitest";
import { drain } from "../../../src/operator/drain.ts";
import { readSettings } from "../../../src/platform/settings.ts";
import { startHangar } from "../../support/hangar.ts";
import { until } from "../../support/machine.ts";
import { onSwarm, useHangar } from "../../support/suites.ts";
import { agentImageOf, dockerOn, imageOnWorkers, MANAGER, nodeOf, swarmPorts, WORKERS } from "../../support/swarm.ts";

onSwarm("nodes that have just joined", (runtime) => {
  const world = useHangar(() => ({ HANGAR_RUNTIME: "docker", ...swarmPorts() }));

  test("are waited for by a drain, until one has the agent image", async () => {
    const { environment } = world.hangar;
    const agent = await world.hangar.createAgent();
    await agent.upload("note.txt", "kept");
    await world.hangar.stop();
    const image = await agentImageOf(world.hangar);
    // Swarm may still be removing the containers of an earlier test.
    for (const worker of WORKERS) await until(() => dockerOn(worker, "rmi", image).catch(() => false));

    world.hangar = await startHangar({ ...environment, HANGAR_RUNTIME: runtime });
    const told = [];
    const options = { wait: "0", progress: (line) => told.push(line), signal: new AbortController().signal };
    try {
      await drain(readSettings(world.hangar.environment), MANAGER, options);
    } finally {
      await imageOnWorkers(world.hangar);
    }
    expect(told[0]).toContain("Waiting for the agent image");
    expect(WORKERS).toContain(nodeOf(world.hangar, agent));
    expect(await world.shell(world.hangar.agent(agent.id), "cat uploads/note.txt")).toBe("kept");
  });
});
