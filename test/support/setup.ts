import "../../scripts/build-server.js";
import { readSettings } from "../../src/platform/settings.ts";
import { createDockerRuntime } from "../../src/sandbox/docker/runtime.ts";
import { machineSettings } from "./machine.ts";
import { hasSwarm } from "./swarm.ts";

/** Finds out whether there is an engine, and builds the agent image once for all tests. */
export default async function setup(project) {
  const runtime = createDockerRuntime(readSettings(machineSettings()), "setup");
  const hasEngine = await runtime.ping().then(
    () => true,
    () => false,
  );
  if (hasEngine) await runtime.prepare(console.log);
  project.provide("hasEngine", hasEngine);
  project.provide("hasSwarm", await hasSwarm());
}
