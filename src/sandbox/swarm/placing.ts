import { setTimeout as sleep } from "node:timers/promises";
import { INSTALL_LABEL, SANDBOX_LABEL } from "../docker/container.ts";
import { NoRoom, RuntimeUnreachable, type SandboxSpec } from "../runtime.ts";
import type { Task } from "./manager.ts";
import { answers, type Node } from "./nodes.ts";
import { listPlacements } from "./placements.ts";
import { reservedBytes, scoutService } from "./services.ts";
import type { Swarm } from "./swarm.ts";

/* Swarm chooses the node. This file asks it to, waits for its word, and explains a refusal. */

const POLL_MS = 30;
const SLOWEST_POLL_MS = 500;
const UNPLACED = ["new", "allocated", "pending"];
const ENDED = ["complete", "shutdown", "failed", "rejected", "remove", "orphaned"];

const megabytes = (bytes: number) => `${Math.max(0, Math.floor(bytes / 2 ** 20))} MB`;
const openNodes = ({ nodes }: Swarm) => nodes.all().filter(({ standing }) => !standing.closed);

/** Constraints cannot say "one of", so they name all the others. */
export const among = (swarm: Swarm, chosen = openNodes(swarm)) =>
  swarm.nodes.all().flatMap((node) => (chosen.includes(node) ? [] : `node.id!=${node.id}`));

/** Why Swarm would not place a sandbox now, on `home` or with none on any open node. Undefined if it would. */
export async function shortageOf(swarm: Swarm, spec: SandboxSpec, home?: Node): Promise<NoRoom | undefined> {
  const needed = reservedBytes(swarm.settings, spec);
  const tasks = await swarm.manager.tasks({ "desired-state": ["running"], ...(home && { node: [home.id] }) });
  const tasksOn = ({ id }: Node) =>
    tasks.filter(({ NodeID, Status }) => NodeID === id && !ENDED.includes(Status.State));
  const freeOn = (node: Node) =>
    tasksOn(node).reduce((free, { Spec }) => free - (Spec.Resources?.Reservations?.MemoryBytes ?? 0), node.memoryBytes);

  const candidates = home ? [home] : openNodes(swarm);
  if (candidates.some((node) => freeOn(node) >= needed)) return undefined;

  const describe = (node: Node) =>
    `${node.name} ${candidates.includes(node) ? `has ${megabytes(freeOn(node))} unreserved` : node.standing.closed}`;
  const reasons = (home ? [home] : swarm.nodes.all()).map(describe).sort().join(", ");
  const occupants = candidates
    .filter(({ memoryBytes }) => memoryBytes >= needed)
    .flatMap(tasksOn)
    .map(({ Spec }) => Spec.ContainerSpec?.Labels ?? {})
    .flatMap((labels) => (labels[INSTALL_LABEL] === swarm.installId && labels[SANDBOX_LABEL]) || []);
  const whole = home ? "The node that holds this agent's files is full" : "The cluster is full";
  return new NoRoom(`${whole}: the agent reserves ${megabytes(needed)}, and ${reasons}.`, occupants);
}

/** Waits until a service's task has a node, or is running on it. A string is Swarm's reason for giving it none. */
export async function awaitTask(swarm: Swarm, service: string, goal: "placed" | "running") {
  const seconds = swarm.settings.HANGAR_START_SECONDS;
  for (let waited = 0, delay = POLL_MS; waited < seconds * 1000; waited += delay) {
    const [task]: (Task | undefined)[] = await swarm.manager.tasks({ service: [service] });
    const { State = "new", Err } = task?.Status ?? {};
    if (UNPLACED.includes(State) && Err?.startsWith("no suitable node")) return Err;

    if (task?.NodeID && !UNPLACED.includes(State)) {
      const node = swarm.nodes.get(task.NodeID);
      if (!node || !answers(node) || !node.hasImage) {
        throw new RuntimeUnreachable(`Swarm chose ${node?.name ?? "a new node"}, which is not ready.`);
      }
      if (goal === "placed" || State === "running")
        return { node, container: task.Status.ContainerStatus?.ContainerID };
      if (ENDED.includes(State)) throw new Error(`its task on ${node.name} is ${State} (${Err ?? "no cause given"})`);
    }
    delay = Math.min(Math.max(POLL_MS, waited / 10), SLOWEST_POLL_MS);
    await sleep(delay);
  }
  throw new Error(`Swarm did not start it within ${seconds} s`);
}

/**
 * Has Swarm choose a node for files that arrive without a start: of a fork, a restore or a move. Files reserve no memory,
 * so Swarm would send them all one way. It is first offered only the nodes that hold no more than their share.
 */
export async function chooseNode(swarm: Swarm, id: string, spec: Pick<SandboxSpec, "memoryMb">): Promise<Node> {
  const open = openNodes(swarm);
  const placements = await listPlacements(swarm.db);
  const held = (nodes: Node[]) => placements.filter(({ nodeId }) => nodes.some((node) => node.id === nodeId)).length;
  const memory = open.reduce((sum, node) => sum + node.memoryBytes, 0);
  const light = open.filter((node) => held([node]) <= Math.ceil((held(open) * node.memoryBytes) / memory));

  const reserved = reservedBytes(swarm.settings, spec);
  for (const [offered, bytes] of [
    [light, reserved],
    [open, reserved],
    [light, 0],
  ] as const) {
    const scout = scoutService(swarm.installId, id, swarm.image(), bytes, among(swarm, offered));
    try {
      const outcome = await awaitTask(swarm, await swarm.manager.launch(scout), "placed");
      if (typeof outcome !== "string") return outcome.node;
    } finally {
      await swarm.manager.dismiss(scout.Name);
    }
  }
  const reasons = swarm.nodes.all().map(({ name, standing }) => `${name} ${standing.closed ?? "was refused by Swarm"}`);
  throw new RuntimeUnreachable(`No node can take an agent's files: ${reasons.sort().join(", ")}.`);
}
