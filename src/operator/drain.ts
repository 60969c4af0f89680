import { setTimeout as sleep } from "node:timers/promises";
import { agentIdOfSandbox } from "../agents/store.ts";
import { recall } from "../platform/database.ts";
import { SetupError } from "../platform/errors.ts";
import type { Settings } from "../platform/settings.ts";
import { RUNTIME } from "../sandbox/choose.ts";
import { INSTALL_LABEL } from "../sandbox/docker/container.ts";
import { answers, type Node, SURVEY_MS } from "../sandbox/swarm/nodes.ts";
import { noteMoveError, placementsOn } from "../sandbox/swarm/placements.ts";
import { AWAITS_IMAGE, drainLabel } from "../sandbox/swarm/standing.ts";
import { type Swarm, surveySwarm } from "../sandbox/swarm/swarm.ts";
import { isServing, type Progress, withInstallation } from "./installation.ts";

interface Options {
  wait: string;
  undo?: boolean;
  progress: Progress;
  signal: AbortSignal;
}

const MAX_WAIT_SECONDS = 7 * 86_400;
const POLL_MS = 500;
const IMAGE_WAIT_MS = 10 * 60_000;
const FAILURES_SHOWN = 10;

/** Marks a node, and watches the server empty it. The server goes on with that if this command ends. */
export function drain(settings: Settings, wanted: string, { wait, undo, progress, signal }: Options): Promise<void> {
  if (!/^\d+$/.test(wait) || Number(wait) > MAX_WAIT_SECONDS) {
    throw new SetupError(`--wait takes a number of seconds up to ${MAX_WAIT_SECONDS}, not "${wait}".`);
  }
  return withInstallation(settings, async (platform) => {
    const runtime = await recall(platform.db, RUNTIME);
    if (runtime !== "swarm") throw new SetupError(`This Hangar uses the ${runtime} runtime, which has no nodes.`);
    const swarm = await surveySwarm(platform);
    const node = findNode(swarm.nodes.all(), wanted);
    const label = drainLabel(swarm.installId);

    if (undo) {
      await swarm.manager.label(node.id, label);
      return progress(`${node.name} may take agents again. Those that have moved stay where they are.`);
    }
    const held = await placementsOn(swarm.db, node.id);
    if (held.length > 0) {
      await awaitImage(swarm, node, progress, signal);
      requireMovable(swarm, node);
    }
    for (const { sandboxId } of held) await noteMoveError(swarm.db, sandboxId, null);
    await swarm.manager.label(node.id, label, new Date(Date.now() + Number(wait) * 1000).toISOString());
    await awaitEmpty(swarm, node, progress, signal);
    progress(`${node.name} is drained. It gets no agent until you run: hangar drain ${node.name} --undo`);
  });
}

export function findNode<Named extends Pick<Node, "id" | "name" | "standing">>(nodes: Named[], wanted: string): Named {
  const named = nodes.filter(({ id, name }) => id === wanted || name.toLowerCase() === wanted.toLowerCase());
  // A machine that has left and joined again is listed twice.
  const present = named.filter(({ standing }) => !standing.lost);
  const [node, other] = present.length > 0 ? present : named;
  if (node && !other) return node;
  throw new SetupError(
    node
      ? `Several nodes are named ${wanted}. Give the id of one: ${named.map(({ id }) => id).join(", ")}.`
      : `This Swarm has no node "${wanted}", only ${nodes
          .map(({ name }) => name)
          .sort()
          .join(", ")}.`,
  );
}

/** Nodes that have only just joined, or all after an upgrade, can take agents once the server has copied the image. */
async function awaitImage({ nodes, settings }: Swarm, node: Node, progress: Progress, signal: AbortSignal) {
  const isDue = () => {
    const reasons = nodes.all().flatMap((other) => (other === node ? [] : [other.standing.closed]));
    return isServing(settings) && answers(node) && reasons.includes(AWAITS_IMAGE) && !reasons.includes(undefined);
  };
  if (isDue()) progress("Waiting for the agent image to reach another node.");
  for (const deadline = Date.now() + IMAGE_WAIT_MS; isDue() && Date.now() < deadline; await nodes.survey()) {
    await sleep(POLL_MS, undefined, { signal });
  }
}

function requireMovable({ nodes, settings }: Swarm, node: Node) {
  if (!isServing(settings)) throw new SetupError("It is the server that moves agents. Start it, and run this again.");
  if (!answers(node)) {
    throw new SetupError(
      `The node ${node.name} ${node.standing.closed}, so its files cannot be read. It must be up, and active in Swarm.`,
    );
  }
  if (nodes.all().every((other) => other === node || other.standing.closed)) {
    throw new SetupError(`No other node can take the agents of ${node.name}. \`hangar doctor\` says why.`);
  }
}

async function awaitEmpty(swarm: Swarm, node: Node, progress: Progress, signal: AbortSignal) {
  // Until its next survey the server may still start one there, which is on record only once it runs.
  const knownAt = Date.now() + SURVEY_MS + POLL_MS;
  const starting = async () =>
    (await swarm.manager.tasks({ node: [node.id], "desired-state": ["running"] })).some(
      ({ Spec }) => Spec.ContainerSpec?.Labels?.[INSTALL_LABEL] === swarm.installId,
    );

  for (let told = 0; ; await sleep(POLL_MS, undefined, { signal })) {
    const left = await placementsOn(swarm.db, node.id);
    if (left.length === 0) {
      if (!isServing(swarm.settings) || (Date.now() >= knownAt && !(await starting()))) return;
      continue;
    }
    if (left.length !== told) progress(`Sandboxes still on ${node.name}: ${(told = left.length)}.`);
    await swarm.nodes.refresh();
    if (node.standing.lost || !isServing(swarm.settings)) requireMovable(swarm, node);
    if (left.some(({ moveError }) => !moveError)) continue;

    const lines = left
      .slice(0, FAILURES_SHOWN)
      .map(async ({ sandboxId, moveError }) => `\n  ${await agentIdOfSandbox(swarm.db, sandboxId)}: ${moveError}`);
    const causes = (await Promise.all(lines)).join("");
    throw new SetupError(
      `Some agents could not be moved. They stay on ${node.name}, and the server keeps trying.${causes}`,
    );
  }
}
