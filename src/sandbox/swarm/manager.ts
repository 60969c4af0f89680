import type { ServiceSpec } from "dockerode";
import { messageOf, SetupError } from "../../platform/errors.ts";
import { createEngine, type Engine, ignoring, statusOf } from "../docker/engine.ts";
import { SECRET_NAME } from "../link/dialing.ts";
import { RuntimeUnreachable } from "../runtime.ts";

export type Manager = ReturnType<typeof createManager>;

/* The fields of Swarm's objects that matter here. */

export interface Member {
  ID: string;
  Version: { Index: number };
  Spec: { Availability: "active" | "pause" | "drain"; Labels?: Record<string, string> };
  Description: {
    Hostname?: string;
    Platform: { OS?: string; Architecture?: string };
    Resources: { NanoCPUs?: number; MemoryBytes?: number };
    Engine: { EngineVersion?: string };
  };
  Status: { State: string; Addr?: string };
  ManagerStatus?: { Addr: string };
}

export interface Task {
  NodeID?: string;
  Spec: {
    ContainerSpec?: { Labels?: Record<string, string> };
    Resources?: { Reservations?: { MemoryBytes?: number } };
  };
  Status: { State: string; Err?: string; ContainerStatus?: { ContainerID?: string } };
}

interface Membership {
  NodeID: string;
  NodeAddr: string;
  LocalNodeState: string;
  ControlAvailable: boolean;
}

/** Says what is wrong with an engine that Hangar cannot run a Swarm from. */
export function faultOfMembership({ LocalNodeState: state, ControlAvailable: manages }: Membership) {
  if (state === "inactive") return "it is in no Swarm. Run `docker swarm init` there, or set HANGAR_RUNTIME=docker.";
  if (state === "locked") return "its Swarm is locked. Run `docker swarm unlock` there.";
  if (state !== "active") return `its Swarm is in the state "${state}". See \`docker info\`.`;
  return manages ? undefined : "it is a worker. Run Hangar on a manager, or use `docker node promote`.";
}

/** The engine that the server talks to, as a manager of its Swarm. */
export function createManager(dockerHost: string | undefined) {
  const engine = createEngine(dockerHost);

  /** A Swarm without a leader is as much away as an engine that is down. */
  const swarm: Engine = (task, ms) =>
    engine(task, ms).catch((error) => {
      const away = statusOf(error) === 503 || /does not have a leader|DeadlineExceeded/.test(messageOf(error));
      throw away && statusOf(error)
        ? new RuntimeUnreachable(`The Swarm cannot be managed: ${messageOf(error)}`)
        : error;
    });

  async function dismiss(name: string) {
    await swarm((docker) => docker.getService(name).remove()).catch(ignoring(404));
    await swarm((docker) => docker.getSecret(name).remove()).catch(ignoring(404));
  }

  const findService = (name: string): Promise<{ Version: { Index: number }; Spec: ServiceSpec } | undefined> =>
    swarm((docker) => docker.getService(name).inspect()).catch(ignoring(404));

  return {
    engine,
    swarm,
    findService,
    /** Removes a service and its secret. */
    dismiss,
    members: (): Promise<Member[]> => swarm((docker) => docker.listNodes(), 10_000),
    tasks: (filters: Record<string, string[]>): Promise<Task[]> => swarm((docker) => docker.listTasks({ filters })),

    /** This engine's own node. */
    async identify() {
      const { Name, Swarm }: { Name: string; Swarm: Membership } = await engine((docker) => docker.info());
      const fault = faultOfMembership(Swarm);
      if (fault) throw new SetupError(`The Docker engine on ${Name} is not a Swarm manager: ${fault}`);
      return { id: Swarm.NodeID, name: Name, address: Swarm.NodeAddr };
    },

    /** Makes a service anew, with a secret of the same name that only its user can read. Returns its id. */
    async launch(spec: ServiceSpec & { Name: string }, secret?: object): Promise<string> {
      const { Name, Labels } = spec;
      const task = structuredClone(spec.TaskTemplate);
      await dismiss(Name);
      if (secret && task && "ContainerSpec" in task && task.ContainerSpec) {
        const Data = Buffer.from(JSON.stringify(secret)).toString("base64");
        const made = await swarm((docker) => docker.createSecret({ _query: {}, _body: { Name, Labels, Data } }));
        const [UID, GID] = String(task.ContainerSpec.User).split(":");
        const File = { Name: SECRET_NAME, UID, GID, Mode: 0o400 };
        task.ContainerSpec.Secrets = [{ SecretID: made.id, SecretName: Name, File }];
      }
      // Without the first argument, dockerode would send the whole service as registry credentials too.
      return (await swarm((docker) => docker.createService({}, { ...spec, TaskTemplate: task }))).id;
    },

    /** Swarm leaves a running task alone if its node meets the new constraints. */
    async constrain(name: string, Constraints: string[]) {
      await unlessOutdated(async () => {
        const service = await findService(name);
        if (!service) return;
        const _body = { ...service.Spec, TaskTemplate: { ...service.Spec.TaskTemplate, Placement: { Constraints } } };
        await swarm((docker) => docker.getService(name).update({ _query: { version: service.Version.Index }, _body }));
      });
    },

    /** Sets a node's label, or with no value takes it off. */
    async label(nodeId: string, name: string, value?: string) {
      await unlessOutdated(async () => {
        const { Spec, Version }: Member = await swarm((docker) => docker.getNode(nodeId).inspect());
        const _body = { ...Spec, Labels: { ...Spec.Labels, [name]: value } };
        await swarm((docker) => docker.getNode(nodeId).update({ _query: { version: Version.Index }, _body }));
      });
    },
  };
}

/** Reads and writes again if someone else has changed the object in between. */
async function unlessOutdated(change: () => Promise<void>, attempts = 5): Promise<void> {
  await change().catch((error) => {
    if (attempts <= 1 || !messageOf(error).includes("out of sequence")) throw error;
    return unlessOutdated(change, attempts - 1);
  });
}
