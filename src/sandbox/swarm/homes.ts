import { addAbortSignal } from "node:stream";
import { createTurns } from "../../platform/concurrency.ts";
import { messageOf } from "../../platform/errors.ts";
import { INSTALL_LABEL, namesOf, SANDBOX_LABEL } from "../docker/container.ts";
import { controlsOf, SLOW_MS } from "../docker/controls.ts";
import { ignoring } from "../docker/engine.ts";
import { sandboxesOn } from "../docker/sandboxes.ts";
import { FOLDERS, RuntimeUnreachable, type SandboxSpec } from "../runtime.ts";
import { revokeCredential } from "./credentials.ts";
import { answers, type Node } from "./nodes.ts";
import { findPlacement, noteMoveError, type Placement, pin, unpin } from "./placements.ts";
import { chooseNode } from "./placing.ts";
import type { Swarm } from "./swarm.ts";

export type Homes = ReturnType<typeof createHomes>;

export const TASK_LABEL = "com.docker.swarm.task.id";

/** A sandbox's home is the node that holds its files. This finds it, and is the only code that changes it. */
export function createHomes(swarm: Swarm) {
  const { db, manager, nodes, installId } = swarm;
  const turns = createTurns();
  const nameOf = (id: string) => namesOf(installId, id).container;
  const filtersFor = (id: string) => ({ label: [`${INSTALL_LABEL}=${installId}`, `${SANDBOX_LABEL}=${id}`] });

  /** Finishes the sentence "The sandbox …", for one whose node is lost. */
  function lossOf({ nodeId, nodeName }: Placement): string | undefined {
    const node = nodes.get(nodeId);
    const reason = node ? node.standing.lost : "has left the Swarm";
    return reason && `is on the node ${nodeName}, which ${reason}`;
  }

  /** Undefined if it has no files yet. */
  async function homeOf(id: string): Promise<Node | undefined> {
    await nodes.refresh();
    const placement = await findPlacement(db, id);
    const loss = placement && lossOf(placement);
    if (loss) throw new RuntimeUnreachable(`The agent's sandbox ${loss}.`);
    return placement && nodes.get(placement.nodeId);
  }

  /** The same, ready for a container. Docker would make new, empty volumes in place of missing ones. */
  async function furnishedHomeOf(id: string): Promise<Node | undefined> {
    const home = await homeOf(id);
    if (!home) return undefined;
    if (!(await holdsFiles(home, id))) throw new Error(`its volumes are gone from the node ${home.name}`);
    await swarm.supply(home);
    return home;
  }

  async function holdsFiles(node: Node, id: string): Promise<boolean> {
    return (await Promise.all(FOLDERS.map((folder) => node.sandboxes.holds(id, folder)))).every(Boolean);
  }

  /** Newest first. Beside a task's there may be a plain one: to copy files through, or left by the `docker` runtime. */
  const containersOn = (node: Node, id: string) =>
    node.engine((docker) => docker.listContainers({ all: true, filters: filtersFor(id) }));

  async function containerOn(node: Node, id: string) {
    const task = (await containersOn(node, id)).find(({ Labels }) => TASK_LABEL in Labels);
    return controlsOf(node.engine, task?.Id ?? nameOf(id));
  }

  async function removeAll(node: Node, id: string) {
    for (const { Id } of await containersOn(node, id)) await controlsOf(node.engine, Id).remove();
    const { Volumes } = await node.engine((docker) => docker.listVolumes({ filters: filtersFor(id) }));
    for (const { Name } of Volumes ?? []) {
      await node.engine((docker) => docker.getVolume(Name).remove(), SLOW_MS).catch(ignoring(404));
    }
  }

  async function stop(id: string) {
    const home = await homeOf(id);
    if (home) await (await containerOn(home, id)).stop();
    await revokeCredential(db, id);
  }

  /** The pin changes only when the copy is whole, and the original goes only after that. */
  async function move(id: string, spec: SandboxSpec, signal: AbortSignal) {
    const from = await furnishedHomeOf(id);
    if (!from) return;
    const to = await chooseNode(swarm, id, spec);
    if (to === from) return;
    await stop(id);
    try {
      await removeAll(to, id);
      for (const folder of FOLDERS) {
        const archive = await from.sandboxes.exportFolder(id, folder);
        if (!archive) throw new Error(`its ${folder} is gone from the node ${from.name}`);
        await to.sandboxes.importFolder(id, folder, addAbortSignal(signal, archive)).finally(() => archive.destroy());
      }
    } catch (error) {
      await removeAll(to, id).catch(() => {});
      throw error;
    }
    await pin(db, id, to);
    await manager
      .dismiss(nameOf(id))
      .then(() => removeAll(from, id))
      .catch((err) => swarm.log.warn({ err, node: from.name }, "could not remove the files that a move left"));
  }

  /** Sorts out files that a node has, and that the database puts on another. */
  async function reconsider(node: Node, id: string) {
    const placement = await findPlacement(db, id);
    if (!placement || placement.nodeId === node.id) return;
    const home = nodes.get(placement.nodeId);
    if (home && answers(home)) {
      if (await holdsFiles(home, id)) await removeAll(node, id);
    } else if (placement.nodeName === node.name && lossOf(placement) && (await holdsFiles(node, id))) {
      await pin(db, id, node);
    }
  }

  return {
    lossOf,
    homeOf,
    furnishedHomeOf,
    containerOn,
    stop,

    move: (id: string, spec: SandboxSpec, signal: AbortSignal) =>
      turns.take(id, () =>
        move(id, spec, signal).catch(async (error) => {
          if (!signal.aborted) await noteMoveError(db, id, messageOf(error));
          throw error;
        }),
      ),

    /** What a lost node holds is removed as a stray when it returns. */
    async remove(id: string) {
      await nodes.refresh();
      await manager.dismiss(nameOf(id));
      await manager.dismiss(`${nameOf(id)}-scout`);
      await revokeCredential(db, id);
      const home = (await findPlacement(db, id))?.nodeId;
      const reached = nodes.all().filter((node) => (node.id === home ? !node.standing.lost : answers(node)));
      await Promise.all(
        reached.map((node) =>
          removeAll(node, id).catch((error) => {
            if (node.id === home) throw error;
          }),
        ),
      );
      await unpin(db, id);
    },

    /** For a node that has just come or come back: it may hold what a broken move left, or have joined anew. */
    async review(node: Node) {
      for (const id of (await node.sandboxes.list()).keys()) await turns.take(id, () => reconsider(node, id));
    },

    /** Takes on the sandboxes of the `docker` runtime, which are on the server's own engine. */
    async inherit() {
      const found = await sandboxesOn(manager.engine, swarm.settings, installId, swarm.image).list();
      for (const id of found.keys()) if (!(await findPlacement(db, id))) await pin(db, id, swarm.own);
    },
  };
}
