import { Agent } from "node:https";
import { isIPv6, type Socket } from "node:net";
import { inspect } from "node:util";
import { keptIdentity, type Store } from "../../accounts/secrets/identity.ts";
import { SetupError } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import type { Settings } from "../../platform/settings.ts";
import { bundleNodeRelay } from "../bundles.ts";
import { SPEC_LABEL } from "../docker/container.ts";
import { engineAt } from "../docker/engine.ts";
import { type NodeRelaySecret, pinnedTo } from "../link/dialing.ts";
import type { Manager } from "./manager.ts";
import { NODE_RELAY_LABEL, nodeRelayService, PORT_LABEL } from "./services.ts";

export type Identities = Awaited<ReturnType<typeof identitiesOf>>;

const KEEP_ALIVE_MS = 10_000;

/** The server's key never leaves it. The node relays share theirs, which opens nothing. A restored copy gets new ones. */
export const identitiesOf = async (store: Store, installId: string) => ({
  server: await keptIdentity(store, `swarm server ${installId}`, "Hangar server", "peer"),
  nodeRelay: await keptIdentity(store, `swarm porter ${installId}`, "Hangar porter", "peer"),
});

/** Has every node run a relay, now and when it joins. Those that are as they should be are left running. */
export async function deployNodeRelays(
  manager: Manager,
  settings: Settings,
  installId: string,
  identities: Identities,
) {
  const port = settings.HANGAR_SWARM_PORTER_PORT;
  const others = await manager.swarm((docker) =>
    docker.listServices({ filters: { label: [`${PORT_LABEL}=${port}`] } }),
  );
  const rival = others.find(({ Spec }) => Spec?.Labels?.[NODE_RELAY_LABEL] !== installId)?.Spec?.Name;
  if (rival) {
    throw new SetupError(
      `The node relays of another Hangar use port ${port} on this Swarm. Set HANGAR_SWARM_PORTER_PORT and ` +
        `HANGAR_SWARM_LINK_PORT to free ports, or if that one is gone for good, run: docker service rm ${rival}`,
    );
  }

  const secret: NodeRelaySecret = {
    own: identities.nodeRelay,
    serverCertificate: identities.server.certificate,
    port,
    listener: { host: (await manager.identify()).address, port: settings.HANGAR_SWARM_LINK_PORT },
  };
  const service = nodeRelayService(settings, installId, await bundleNodeRelay());
  const digest = sha256(JSON.stringify([service, secret]));
  if ((await manager.findService(service.Name))?.Spec.Labels?.[SPEC_LABEL] === digest) return;
  await manager.launch({ ...service, Labels: { ...service.Labels, [SPEC_LABEL]: digest } }, secret);
}

/** A node's engine, through its relay. `hangUp` fails the calls in progress. */
export function reachThroughNodeRelay(name: string, address: string, port: number, { server, nodeRelay }: Identities) {
  const agent = new NodeRelayAgent({
    key: server.key,
    cert: server.certificate,
    ...pinnedTo(nodeRelay.certificate),
    keepAlive: true,
    maxFreeSockets: 4,
  });
  const host = isIPv6(address) ? `https://[${address}]` : address;
  const engine = engineAt(
    () => ({ protocol: "https", host, port, agent }),
    (cause) => `The node ${name} does not answer at ${address}:${port} (${cause}).`,
  );
  return { engine, hangUp: () => agent.destroy() };
}

/** With TCP's keep-alive from the start, a long copy from a node that vanishes fails rather than hangs. */
class NodeRelayAgent extends Agent {
  override createConnection(...[options, done]: Parameters<Agent["createConnection"]>) {
    return (super.createConnection(options, done) as Socket).setKeepAlive(true, KEEP_ALIVE_MS).setNoDelay(true);
  }

  /** dockerode prints each request for its debug log, on or off. That would take in every socket, and the private key. */
  [inspect.custom] = () => "NodeRelayAgent";
}
