import { codeOf, SetupError } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import { dockerWorkers } from "../docker/workers.ts";
import { LinkTimeout } from "../link/link.ts";
import type { Runtime, SandboxState } from "../runtime.ts";
import { createHomes, type Homes, TASK_LABEL } from "./homes.ts";
import { createListener, type Listener } from "./listener.ts";
import { createManager } from "./manager.ts";
import { monitorNodes } from "./monitor.ts";
import { answers } from "./nodes.ts";
import { findPlacement, listPlacements, pin } from "./placements.ts";
import { chooseNode, shortageOf } from "./placing.ts";
import { nodeRelayName, sandboxService } from "./services.ts";
import { isConfined, startSandbox } from "./start.ts";
import { prepareSwarm, type Swarm, type SwarmParts } from "./swarm.ts";

/** While a dial is awaited, how often to see whether its container still runs. */
const LOOK_MS = 1000;

/** Runs each sandbox as a service of a Swarm. Swarm places it, and all else goes to its node's engine. */
export async function createSwarmRuntime(platform: SwarmParts, installId: string): Promise<Runtime> {
  const { db, settings } = platform;
  if (settings.HANGAR_OCI_RUNTIME) {
    throw new SetupError("A Swarm service cannot name an OCI runtime. Unset HANGAR_OCI_RUNTIME, or stay on one host.");
  }
  const manager = createManager(settings.DOCKER_HOST);
  await manager.identify();
  let swarm: Swarm;
  let homes: Homes;
  let listener: Listener | undefined;

  async function containerOf(id: string) {
    const home = await homes.homeOf(id);
    return home && homes.containerOn(home, id);
  }

  async function connect(id: string, { ms, signal }: { ms: number; signal: AbortSignal }) {
    const container = await containerOf(id);
    for (const deadline = Date.now() + ms; Date.now() < deadline; ) {
      const found = await container?.find();
      if (!container || !found?.State.Running) throw new Error("its container is not running");
      // One that the `docker` runtime started goes on as it is, until its next start.
      if (!(TASK_LABEL in found.Config.Labels)) return container.link();
      if (!isConfined(found.NetworkSettings.Networks)) {
        await container.stop();
        throw new Error("its start was cut short");
      }
      const transport = await listener?.accept(id, LOOK_MS, signal);
      if (transport) return transport;
      signal.throwIfAborted();
    }
    const target = `${swarm.own.address}:${settings.HANGAR_SWARM_LINK_PORT}`;
    throw new LinkTimeout(`its node did not reach ${target} within ${Math.round(ms / 1000)} s`);
  }

  async function list(which: "all" | "live" = "all") {
    await swarm.nodes.refresh();
    const reached = swarm.nodes.all().filter(answers);
    const lists = await Promise.all(reached.map((node) => node.sandboxes.list(which).catch(() => undefined)));
    const listed = new Map(reached.map(({ id }, index) => [id, lists[index]]));

    const found = new Map<string, SandboxState>();
    if (which === "all") for (const one of lists) for (const id of one?.keys() ?? []) found.set(id, "stopped");
    for (const placement of await listPlacements(db)) {
      const state = homes.lossOf(placement) ? "lost" : listed.get(placement.nodeId)?.get(placement.sandboxId);
      if (state || which === "all") found.set(placement.sandboxId, state ?? "stopped");
    }
    return found;
  }

  return {
    name: "swarm",
    isolates: true,
    // On the manager, beside the server.
    workers: (kind) => dockerWorkers({ engine: manager.engine, settings, installId }, kind),
    connect,
    list,
    memoryMb: () => Infinity,
    ping: () => manager.swarm(async (docker) => void (await docker.swarmInspect()), 5000),
    fingerprint: (spec) =>
      sha256(
        JSON.stringify([
          spec,
          sandboxService(settings, installId, "", { image: swarm.image(), spec, constraints: [] }),
        ]),
      ),
    watch: (onHint) => monitorNodes(swarm, homes, onHint),
    start: (id, spec) => startSandbox(swarm, homes, id, spec),
    stop: (id) => homes.stop(id),
    remove: (id) => homes.remove(id),
    setPriority: async (id, priority) => (await containerOf(id))?.setPriority(priority),
    pause: async (id) => (await containerOf(id))?.pause(),
    resume: async (id) => (await containerOf(id))?.resume(),
    logs: async (id, lines) => (await (await containerOf(id))?.logs(lines)) ?? "",
    exportFolder: async (id, folder) => (await homes.furnishedHomeOf(id))?.sandboxes.exportFolder(id, folder),

    async prepare(progress) {
      swarm = await prepareSwarm(platform, manager, installId, progress);
      homes = createHomes(swarm);
      await homes.inherit();
    },

    async open() {
      const [{ address }, port] = [swarm.own, settings.HANGAR_SWARM_LINK_PORT];
      listener = createListener(platform, swarm.identities.server);
      await listener.listen(address, port).catch((error) => {
        const advice =
          codeOf(error) === "EADDRNOTAVAIL"
            ? "The server must be on its manager's own network. In a container, deploy it with docker-stack.yml."
            : "Check HANGAR_SWARM_LINK_PORT.";
        throw new SetupError(`Cannot listen for links on ${address}:${port} (${codeOf(error)}). ${advice}`);
      });
    },

    async close() {
      await listener?.close();
      swarm?.nodes.close();
    },

    async inspect(id) {
      await swarm.nodes.refresh();
      const placement = await findPlacement(db, id);
      const loss = placement && homes.lossOf(placement);
      if (loss) return { state: "lost", ending: loss };
      const home = placement && swarm.nodes.get(placement.nodeId);
      if (!home) return { state: "absent", ending: "was removed" };
      return { ...(await (await homes.containerOn(home, id)).inspect()), leaveBy: home.standing.leaveBy };
    },

    async diskBytes(id) {
      const home = await homes.homeOf(id);
      return home ? home.sandboxes.diskBytes(id, (await homes.containerOn(home, id)).name) : 0;
    },

    async importFolder(id, folder, archive) {
      let home = await homes.homeOf(id);
      if (!home) {
        home = await chooseNode(swarm, id, { memoryMb: settings.HANGAR_AGENT_MEMORY_MB });
        await pin(db, id, home);
      }
      await home.sandboxes.importFolder(id, folder, archive);
    },

    cluster: {
      cores: () => swarm.nodes.all().reduce((sum, node) => sum + (answers(node) ? node.cpus : 0), 0),
      move: (id, spec, signal) => homes.move(id, spec, signal),
      withdraw: () => manager.dismiss(nodeRelayName(installId)),

      async shortage(spec, id) {
        const placement = id === undefined ? undefined : await findPlacement(db, id);
        if (placement && homes.lossOf(placement)) return undefined;
        return shortageOf(swarm, spec, placement && swarm.nodes.get(placement.nodeId));
      },

      async leaving() {
        const leaves = (nodeId: string) => swarm.nodes.get(nodeId)?.standing.leaveBy !== undefined;
        return new Set(
          (await listPlacements(db)).flatMap(({ nodeId, sandboxId }) => (leaves(nodeId) ? sandboxId : [])),
        );
      },
    },
  };
}
