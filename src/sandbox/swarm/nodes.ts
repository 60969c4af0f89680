import type { Settings } from "../../platform/settings.ts";
import { type Engine, ignoring } from "../docker/engine.ts";
import { sandboxesOn } from "../docker/sandboxes.ts";
import { RuntimeUnreachable } from "../runtime.ts";
import type { Manager, Member } from "./manager.ts";
import { type Identities, reachThroughNodeRelay } from "./node-relays.ts";
import { type Contact, platformOf, type Standing, standingOf, unfitness } from "./standing.ts";

export type Nodes = ReturnType<typeof createNodes>;

export interface Node extends Contact {
  id: string;
  name: string;
  address: string;
  cpus: number;
  memoryBytes: number;
  /** Whether the agent image could run on it. */
  fit: boolean;
  standing: Standing;
  /** Fails at once while the node is silent. */
  engine: Engine;
  sandboxes: ReturnType<typeof sandboxesOn>;
  /** Asks its relay, and notes the answer. */
  probe(): Promise<void>;
  hangUp(): void;
}

interface Parts {
  manager: Manager;
  settings: Settings;
  installId: string;
  ownId: string;
  identities: Identities;
  image(): string;
}

export const SURVEY_MS = 2000;
const PROBE_MS = 10_000;

export const answers = (node: Node) => node.silentSince === undefined && !node.standing.lost;

/** A manager's own entry may give its address as 0.0.0.0. */
const addressOf = ({ ManagerStatus, Status }: Member) =>
  ManagerStatus?.Addr.replace(/:\d+$/, "").replace(/[[\]]/g, "") ?? Status.Addr ?? "";

/** The Swarm's nodes, each with its engine, as of the last survey. */
export function createNodes({ manager, settings, installId, ownId, identities, image }: Parts) {
  const nodes = new Map<string, Node>();
  const probes = new Map<Node, Promise<void>>();
  let members: Member[] = [];
  let surveyedAt = 0;

  function meet(member: Member): Node {
    const [name, address] = [member.Description.Hostname ?? member.ID, addressOf(member)];
    const nodeRelay = reachThroughNodeRelay(name, address, settings.HANGAR_SWARM_PORTER_PORT, identities);
    const engine: Engine = async (task, ms) => {
      if (answers(node)) return nodeRelay.engine(task, ms);
      throw new RuntimeUnreachable(`The node ${name} ${node.standing.closed}.`);
    };
    const node: Node = {
      id: member.ID,
      name,
      address,
      cpus: 0,
      memoryBytes: 0,
      fit: false,
      standing: {},
      silentSince: Date.now(),
      hasImage: false,
      engine,
      sandboxes: sandboxesOn(engine, settings, installId, image),
      hangUp: nodeRelay.hangUp,
      async probe() {
        try {
          const found = await nodeRelay.engine(
            (docker) => docker.getImage(image()).inspect().catch(ignoring(404)),
            PROBE_MS,
          );
          [node.hasImage, node.silentSince] = [Boolean(found), undefined];
        } catch {
          node.silentSince ??= Date.now();
        }
        judge();
      },
    };
    return node;
  }

  function judge() {
    const own = members.find(({ ID }) => ID === ownId);
    const platform = own ? platformOf(own) : "";
    for (const member of members) {
      const node = nodes.get(member.ID);
      if (!node) continue;
      const { NanoCPUs = 0, MemoryBytes = 0 } = member.Description.Resources;
      const wasLost = node.standing.lost;
      node.standing = standingOf(member, node, { installId, platform, now: Date.now() });
      Object.assign(node, { cpus: NanoCPUs / 1e9, memoryBytes: MemoryBytes, fit: !unfitness(member, platform) });
      // It counts as back only when its relay answers, however soon Swarm hears of it.
      if (node.standing.lost) node.silentSince = 0;
      if (node.standing.lost && !wasLost) node.hangUp();
    }
  }

  /** Resolves when the manager has answered. Each node relay does so in its own time, so that a silent one delays nothing. */
  async function survey(): Promise<void> {
    try {
      members = await manager.members();
    } finally {
      surveyedAt = Date.now();
      for (const node of nodes.values()) {
        if (members.some((member) => member.ID === node.id && addressOf(member) === node.address)) continue;
        node.standing = { lost: "has left the Swarm", closed: "has left the Swarm" };
        node.hangUp();
        nodes.delete(node.id);
      }
      for (const member of members) if (!nodes.has(member.ID)) nodes.set(member.ID, meet(member));
      judge();
      for (const { ID, Status } of members) {
        const node = nodes.get(ID);
        if (!node || Status.State === "down" || probes.has(node)) continue;
        probes.set(
          node,
          node.probe().finally(() => probes.delete(node)),
        );
      }
    }
  }

  return {
    survey,
    all: () => [...nodes.values()],
    get: (id: string) => nodes.get(id),
    /** Resolves when each node relay has answered the last survey, or failed to. */
    probed: () => Promise.all(probes.values()),

    /** For a command, which has no timer that surveys. */
    async refresh() {
      if (Date.now() - surveyedAt > 2 * SURVEY_MS) await survey();
    },

    close() {
      for (const node of nodes.values()) node.hangUp();
    },
  };
}
