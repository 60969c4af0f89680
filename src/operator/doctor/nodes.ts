import type { Platform } from "../../platform/platform.ts";
import { placementsOn } from "../../sandbox/swarm/placements.ts";
import { nodeRelayName } from "../../sandbox/swarm/services.ts";
import { surveySwarm } from "../../sandbox/swarm/swarm.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";

const SUBJECT = "Node";

export async function checkNodes(platform: Platform): Promise<Finding[]> {
  const { nodes, manager, installId, settings } = await surveySwarm(platform);
  const nodeRelay = nodeRelayName(installId);
  if (!(await manager.findService(nodeRelay))) {
    return [ok("Swarm", `It has ${nodes.all().length} nodes. The next start gives each a node relay.`)];
  }

  const findings = nodes.all().map(async ({ id, name, standing, silentSince, memoryBytes, cpus }) => {
    const { length: held } = await placementsOn(platform.db, id);
    const holds = `It holds the files of ${held} ${held === 1 ? "sandbox" : "sandboxes"}.`;
    if (!standing.closed)
      return ok(SUBJECT, `${name}: ${cpus} cores, ${Math.floor(memoryBytes / 2 ** 20)} MB. ${holds}`);
    const advice = standing.closed.includes("node relay")
      ? ` Open its port ${settings.HANGAR_SWARM_PORTER_PORT} to this host, and see: docker service ps --no-trunc ${nodeRelay}`
      : "";
    return (silentSince !== undefined && held > 0 ? problem : warning)(
      SUBJECT,
      `${name} ${standing.closed}. ${holds}${advice}`,
    );
  });
  return (await Promise.all(findings)).sort((a, b) => a.text.localeCompare(b.text));
}
