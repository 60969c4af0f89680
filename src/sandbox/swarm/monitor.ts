import { repeat } from "../../platform/concurrency.ts";
import { watchContainers } from "../docker/watch.ts";
import type { Hint } from "../runtime.ts";
import type { Homes } from "./homes.ts";
import { answers, type Node, SURVEY_MS } from "./nodes.ts";
import { placementsOn } from "./placements.ts";
import type { Swarm } from "./swarm.ts";

const SUPPLY_RETRY_MS = 60_000;

/** Follows the nodes as they join, go and come back: gives each the image, and tells of its sandboxes. */
export function monitorNodes(swarm: Swarm, homes: Homes, onHint: (hint: Hint) => void): () => Promise<void> {
  const { db, log, nodes, installId } = swarm;
  const seen = new Map<Node, string>();
  const watches = new Map<Node, () => void>();
  const nextSupply = new WeakMap<Node, number>();
  const warn = (node: Node, what: string) => (err: unknown) => log.warn({ err, node: node.name }, what);

  function supply(node: Node) {
    if (!answers(node) || !node.fit || node.hasImage || (nextSupply.get(node) ?? 0) > Date.now()) return;
    nextSupply.set(node, Infinity);
    swarm.supply(node).then(
      () => nextSupply.delete(node),
      (error) => {
        nextSupply.set(node, Date.now() + SUPPLY_RETRY_MS);
        warn(node, "could not copy the agent image to a node")(error);
      },
    );
  }

  function unwatch(node: Node) {
    watches.get(node)?.();
    watches.delete(node);
  }

  async function heed(node: Node) {
    const arrived = answers(node) && !watches.has(node);
    if (arrived) watches.set(node, watchContainers(node.engine, installId, onHint));
    if (!answers(node)) unwatch(node);
    if (arrived) void homes.review(node).catch(warn(node, "could not review a node's files"));

    const { lost, leaveBy, closed } = node.standing;
    const [before, now] = [seen.get(node), JSON.stringify([answers(node), lost, leaveBy])];
    seen.set(node, now);
    if (before === now || (before === undefined && !closed)) return;
    log[lost ? "warn" : "info"]({ node: node.name, standing: closed ?? "is open" }, "a node has changed");
    for (const { sandboxId } of await placementsOn(db, node.id)) onHint({ sandboxId, outOfMemory: false });
  }

  async function look() {
    await nodes.survey().catch((err) => log.debug({ err }, "could not list the nodes"));
    for (const node of new Set([...seen.keys(), ...nodes.all()])) {
      supply(node);
      await heed(node);
      if (nodes.get(node.id) !== node) seen.delete(node);
    }
  }

  const onError = (err: unknown) => log.warn({ err }, "could not check the nodes");
  const first = look().catch(onError);
  const stop = repeat(SURVEY_MS, look, onError);
  return () =>
    Promise.all([first, stop()]).then(() => {
      for (const node of watches.keys()) unwatch(node);
    });
}
