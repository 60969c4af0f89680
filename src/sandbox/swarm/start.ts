import { DIRECT_NETWORK } from "../docker/container.ts";
import { controlsOf } from "../docker/controls.ts";
import type { SandboxSecret } from "../link/dialing.ts";
import { NoRoom, type SandboxSpec } from "../runtime.ts";
import { issueCredential } from "./credentials.ts";
import type { Homes } from "./homes.ts";
import type { Node } from "./nodes.ts";
import { pin } from "./placements.ts";
import { among, awaitTask, shortageOf } from "./placing.ts";
import { onNode, sandboxService } from "./services.ts";
import type { Swarm } from "./swarm.ts";

/** Makes a sandbox's service anew, on its home if it has one, and otherwise where Swarm sees room. */
export async function startSandbox(swarm: Swarm, homes: Homes, id: string, spec: SandboxSpec): Promise<void> {
  const { db, settings, installId, manager } = swarm;
  const home = await homes.furnishedHomeOf(id);
  const constraints = home ? onNode(home.id) : among(swarm);
  const service = sandboxService(settings, installId, id, { image: swarm.image(), spec, constraints });
  const secret: SandboxSecret = {
    credential: await issueCredential(db, id),
    serverCertificate: swarm.identities.server.certificate,
  };

  try {
    // Two containers must never have the same files.
    if (home) await (await homes.containerOn(home, id)).stop();
    const outcome = await awaitTask(swarm, await manager.launch(service, secret), "running");
    if (typeof outcome === "string") {
      if (home && !outcome.includes("insufficient resources")) throw new Error(`Swarm found ${outcome}`);
      throw (await shortageOf(swarm, spec, home)) ?? new NoRoom(`Swarm found ${outcome}.`, []);
    }
    const { node, container = "" } = outcome;
    await confine(node, container, spec);
    // A plain container of the same name has served to copy files, or is from the `docker` runtime.
    if (home) await controlsOf(home.engine, service.Name).remove();
    else await Promise.all([pin(db, id, node), manager.constrain(service.Name, onNode(node.id))]);
  } catch (error) {
    // Or Swarm would start it later, behind our back.
    await manager.dismiss(service.Name).catch(() => {});
    throw error;
  }
}

/** Does what a service cannot ask for: no swap, no more cores than this node has, and no network. */
async function confine(node: Node, container: string, { memoryMb, cpus, directNetwork }: SandboxSpec) {
  const Memory = memoryMb * 2 ** 20;
  const limits = { Memory, MemorySwap: Memory, NanoCpus: Math.round(Math.min(cpus, node.cpus) * 1e9) };
  const { NetworkSettings } = await node.engine((docker) => docker.getContainer(container).inspect());
  await node.engine((docker) => docker.getContainer(container).update(limits));
  if (directNetwork) {
    await node.sandboxes.ensureDirectNetwork();
    await node.engine((docker) => docker.getNetwork(DIRECT_NETWORK).connect({ Container: container }));
  }
  for (const name of Object.keys(NetworkSettings.Networks)) {
    await node.engine((docker) => docker.getNetwork(name).disconnect({ Container: container }));
  }
}

/** False for a container whose start was cut short before `confine`. */
export const isConfined = (networks: object) => Object.keys(networks).every((name) => name === DIRECT_NETWORK);
