import { setTimeout as sleep } from "node:timers/promises";
import { createTurns } from "../../platform/concurrency.ts";
import { recall } from "../../platform/database.ts";
import { SetupError } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { INSTALL_ID } from "../choose.ts";
import { copyImage, describeImage, ensureImage } from "../docker/image.ts";
import { createManager, type Manager } from "./manager.ts";
import { deployNodeRelays, identitiesOf } from "./node-relays.ts";
import { answers, createNodes, type Node } from "./nodes.ts";
import { nodeRelayName } from "./services.ts";

export type Swarm = Awaited<ReturnType<typeof viewSwarm>>;

export type SwarmParts = Pick<Platform, "db" | "vault" | "log" | "settings">;

/** Once one node relay answers, how long the others may hold up a start. */
const STRAGGLERS_MS = 10_000;
const POLL_MS = 100;

/** An installation's Swarm as it is. This changes nothing in it. */
async function viewSwarm(platform: SwarmParts, manager: Manager, installId: string, firstImage: string) {
  const { db, log, settings } = platform;
  const own = await manager.identify();
  const identities = await identitiesOf(platform, installId);
  let imageId = firstImage;
  const image = () => imageId;
  const nodes = createNodes({ manager, settings, installId, ownId: own.id, identities, image });
  const copies = createTurns();

  /** Gives a node the agent image, from the manager's engine. */
  function supply(node: Node): Promise<void> {
    return copies.take(node.id, async () => {
      await node.probe();
      if (node.hasImage) return;
      log.info({ node: node.name }, "copying the agent image to a node");
      // It may have been pruned here too.
      imageId = await ensureImage(manager.engine, settings, () => {});
      await copyImage(manager.engine, node.engine, (await describeImage(manager.engine, settings)).name);
      await node.probe();
      if (node.hasImage || !answers(node)) return;
      throw new Error(
        `The node ${node.name} gave the agent image another id. Give it the manager's kind of image store.`,
      );
    });
  }

  return { db, log, settings, installId, manager, own, identities, nodes, image, supply };
}

/** For a command: the Swarm of this data folder, with each node asked once. */
export async function surveySwarm(platform: SwarmParts): Promise<Swarm> {
  const manager = createManager(platform.settings.DOCKER_HOST);
  const { name } = await describeImage(manager.engine, platform.settings);
  const swarm = await viewSwarm(platform, manager, String(await recall(platform.db, INSTALL_ID)), name);
  await swarm.nodes.survey();
  await swarm.nodes.probed();
  return swarm;
}

/** The Swarm, with the agent image built and a node relay on every node. */
export async function prepareSwarm(
  platform: SwarmParts,
  manager: Manager,
  installId: string,
  progress: (line: string) => void,
): Promise<Swarm> {
  const { settings } = platform;
  const swarm = await viewSwarm(platform, manager, installId, await ensureImage(manager.engine, settings, progress));
  await deployNodeRelays(manager, settings, installId, swarm.identities);

  let deadline = Date.now() + settings.HANGAR_START_SECONDS * 1000;
  for (; Date.now() < deadline; await sleep(POLL_MS)) {
    await swarm.nodes.survey();
    const nodes = swarm.nodes.all();
    if (!nodes.some(answers)) continue;
    if (nodes.every((node) => answers(node) || node.standing.lost || !node.fit)) break;
    deadline = Math.min(deadline, Date.now() + STRAGGLERS_MS);
  }
  if (swarm.nodes.all().some(answers)) return swarm;

  swarm.nodes.close();
  const name = nodeRelayName(installId);
  const cause = (await manager.tasks({ service: [name] })).find(({ Status }) => Status.Err)?.Status.Err;
  throw new SetupError(
    `No node's relay answers on port ${settings.HANGAR_SWARM_PORTER_PORT}${cause ? ` (${cause})` : ""}. ` +
      `See \`docker service ps --no-trunc ${name}\` and \`docker service logs ${name}\`.`,
  );
}
