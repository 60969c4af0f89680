import "../../scripts/build-server.js";
import { startHangar } from "./hangar.ts";
import { hasSwarm, imageOnWorkers, mend, WORKERS } from "./swarm.ts";

/** Has a first server copy the agent image to the workers, as it would for an operator, so that no other test waits. */
export default async function setup(project) {
  const isUp = await hasSwarm();
  project.provide("hasSwarm", isUp);
  if (!isUp) return;
  for (const worker of WORKERS) await mend(worker);
  const hangar = await startHangar({ HANGAR_RUNTIME: "swarm" });
  try {
    await imageOnWorkers(hangar);
  } finally {
    await hangar.close();
  }
}
