import { afterAll, beforeAll, describe, inject, onTestFinished } from "vitest";
import { startHangar } from "./hangar.ts";
import { chosen } from "./harness.ts";
import { bash, startModel } from "./model.ts";

export const onDocker = (name, define) =>
  describe.skipIf(!inject("hasEngine"))(`${name} (docker)`, () => define("docker"));

export const onSwarm = (name, define) => describe.skipIf(!inject("hasSwarm"))(`${name} (swarm)`, () => define("swarm"));

/** The tests on a Swarm are a run of their own, which goes through some files a second time. */
const swarmRun = process.env.TEST_RUNTIME === "swarm";

/** Held by every runtime that has containers. */
export const inContainers = swarmRun ? onSwarm : onDocker;

/** One contract, held by every runtime. */
export function onEachRuntime(name, define) {
  if (!swarmRun) describe(`${name} (local)`, () => define("local"));
  inContainers(name, define);
}

/** Gives this harness to the servers that the current suite starts, whatever its folder has. Call it first. */
export function useHarness(harness) {
  beforeAll(() => {
    const usual = chosen.harness;
    chosen.harness = harness;
    return () => void (chosen.harness = usual);
  });
}

/** One contract, held by OpenCode on every runtime, and by the scripted harness that other tests rely on. */
export function onEachHarness(name, define) {
  onEachRuntime(name, (runtime) => define(runtime, "opencode"));
  if (swarmRun) return;
  describe(`${name} (scripted)`, () => {
    useHarness("scripted");
    define("local", "scripted");
  });
}

/** A server and a scripted model for the tests of one suite. The result is filled in before the first of them. */
export function useHangar(settings = {}, start = startHangar) {
  const world = {
    hangar: undefined,
    model: undefined,
    /** Has the agent run a shell command, and returns what it printed. */
    async shell(agent, command) {
      const run = await agent.ask(world.model.script(bash(command)));
      if (run.status !== "succeeded") throw new Error(`The run ${run.status}: ${run.error}`);
      return run.output.trim();
    },
  };
  beforeAll(async () => {
    world.model = await startModel();
    world.hangar = await start({
      ...world.model.settings,
      ...(typeof settings === "function" ? await settings() : settings),
    });
  });
  afterAll(async () => {
    await world.hangar?.close();
    world.model?.close();
  });
  return world;
}

/** Closes something when the current test is over. */
export function closedAfter(resource) {
  onTestFinished(() => resource.close());
  return resource;
}
