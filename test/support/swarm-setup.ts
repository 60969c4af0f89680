import "../../scripts/build-server.js";
import { readSettings } from "../../src/platform/settings.ts";
import { createEngine } from "../../src/sandbox/docker/engine.ts";
import { describeImage, findImage } from "../../src/sandbox/docker/image.ts";
import { startHangar } from "./hangar.ts";
import { until } from "./machine.ts";
import { engineOf, hasSwarm, MANAGER, mend, WORKERS } from "./swarm.ts";

/** Has a first server copy the agent image to the workers, as it would for an operator, so that no other test waits. */
export default async function setup(project) {
  const isUp = await hasSwarm();
  project.provide("hasSwarm", isUp);
  if (!isUp) return;
  for (const worker of WORKERS) await mend(worker);
  const hangar = await startHangar({ HANGAR_RUNTIME: "swarm" });
  try {
    const { name } = await describeImage(createEngine(engineOf(MANAGER)), readSettings(hangar.environment));
    for (const worker of WORKERS) await until(() => findImage(createEngine(engineOf(worker)), name), 600_000);
  } finally {
    await hangar.close();
  }
}
