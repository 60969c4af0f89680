import type { MountSettings, ServiceSpec } from "dockerode";
import type { Settings } from "../../platform/settings.ts";
import { containerOptions, namesOf } from "../docker/container.ts";
import { RELAY_FOLDER } from "../link/dialing.ts";
import { type SandboxSpec, STOP_GRACE_SECONDS } from "../runtime.ts";

/* What Swarm is asked to run, as data. */

/** A running Swarm knows its node relays by their first name, so their label, service and volume keep it. */
export const NODE_RELAY_LABEL = "hangar.porter";
export const PORT_LABEL = "hangar.port";

const MB = 1024 * 1024;
const SECOND = 1e9;

/**
 * Only the reconciler starts a sandbox again. Naming a number of attempts has Swarm keep the ended task whatever the
 * cluster's history limit: without it Swarm would make another, and its container holds the log.
 */
const RUN_ONCE = { Condition: "none", MaxAttempts: 1 };
/** No service of ours is reached by name, so none needs a virtual address. */
const EndpointSpec = { Mode: "dnsrr" };
const LogDriver = { Name: "json-file", Options: { "max-size": "2m", "max-file": "2" } };

export const nodeRelayName = (installId: string) => `hangar-${installId}-porter`;
export const onNode = (nodeId: string) => [`node.id==${nodeId}`];

export const reservedBytes = (settings: Settings, { memoryMb }: Pick<SandboxSpec, "memoryMb">) =>
  Math.ceil((memoryMb * settings.HANGAR_SWARM_RESERVE_PERCENT) / 100) * MB;

const volume = (Source: string, Target: string, Labels: Record<string, string>, Options = {}): MountSettings => ({
  Type: "volume",
  Source,
  Target,
  VolumeOptions: { NoCopy: true, Labels, DriverConfig: { Name: "local", Options } },
});

const relayVolume = (installId: string) =>
  volume(nodeRelayName(installId), RELAY_FOLDER, { [NODE_RELAY_LABEL]: installId });

/** The container of the `docker` runtime, as far as a service can say it. `confine` does the rest. */
export function sandboxService(
  settings: Settings,
  installId: string,
  id: string,
  { image, spec, constraints }: { image: string; spec: SandboxSpec; constraints: string[] },
) {
  const { container: Name, labels: Labels } = namesOf(installId, id);
  const { HostConfig: limits, ...container } = containerOptions(settings, installId, id, image, spec);
  const tmpMb = Math.floor(spec.memoryMb / 2);
  return {
    Name,
    Labels,
    EndpointSpec,
    TaskTemplate: {
      ContainerSpec: {
        ...container,
        // Before Docker 25 a service cannot ask for this itself.
        Command: ["/usr/bin/setpriv", "--no-new-privs", "node", "/opt/hangar/supervisor.mjs", "--dial"],
        Init: limits.Init,
        ReadOnly: limits.ReadonlyRootfs,
        CapabilityDrop: limits.CapDrop,
        Ulimits: limits.Ulimits,
        StopGracePeriod: STOP_GRACE_SECONDS * SECOND,
        Mounts: [
          ...limits.Mounts,
          { ...relayVolume(installId), ReadOnly: true },
          { Type: "tmpfs", Source: "", Target: "/run/hangar", TmpfsOptions: { SizeBytes: 16 * MB, Mode: 0o777 } },
          // A service's own kind of tmpfs lets no program run from it. A volume's options are fixed, hence its name.
          volume(`${Name}-tmp-${tmpMb}`, "/tmp", Labels, {
            type: "tmpfs",
            device: "tmpfs",
            o: `nosuid,nodev,mode=1777,size=${tmpMb}m`,
          }),
        ],
      },
      Resources: {
        Limits: { MemoryBytes: limits.Memory, Pids: limits.PidsLimit },
        Reservations: { MemoryBytes: reservedBytes(settings, spec) },
      },
      Placement: { Constraints: constraints },
      RestartPolicy: RUN_ONCE,
      LogDriver,
    },
  } satisfies ServiceSpec;
}

/** Does nothing, and is removed as soon as Swarm has given it a node: that is where a sandbox's files go. */
export function scoutService(installId: string, id: string, image: string, bytes: number, constraints: string[]) {
  return {
    Name: `${namesOf(installId, id).container}-scout`,
    EndpointSpec,
    TaskTemplate: {
      ContainerSpec: { Image: image, Command: ["sleep", "30"], Init: true, CapabilityDrop: ["ALL"] },
      Resources: { Reservations: { MemoryBytes: bytes } },
      Placement: { Constraints: constraints },
      RestartPolicy: RUN_ONCE,
    },
  } satisfies ServiceSpec;
}

/** One on every node. It needs only Node.js, so that a node can run it before it has the agent image. */
export function nodeRelayService(settings: Settings, installId: string, program: string) {
  return {
    Name: nodeRelayName(installId),
    Labels: { [NODE_RELAY_LABEL]: installId, [PORT_LABEL]: String(settings.HANGAR_SWARM_PORTER_PORT) },
    Mode: { Global: {} },
    EndpointSpec,
    TaskTemplate: {
      ContainerSpec: {
        Image: settings.HANGAR_AGENT_IMAGE ?? settings.HANGAR_BASE_IMAGE,
        Labels: { [NODE_RELAY_LABEL]: installId },
        Command: ["node", "--input-type=module", "-e", program],
        User: "0:0",
        Dir: "/",
        Init: true,
        ReadOnly: true,
        CapabilityDrop: ["ALL"],
        Mounts: [
          { Type: "bind", Source: settings.HANGAR_SWARM_SOCKET, Target: "/var/run/docker.sock" },
          relayVolume(installId),
        ],
      },
      Networks: [{ Target: "host" }],
      RestartPolicy: { Condition: "any", Delay: SECOND },
      LogDriver,
    },
  } satisfies ServiceSpec;
}
