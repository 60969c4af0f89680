import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { ContainerCreateOptions } from "dockerode";
import { pack } from "tar-stream";
import { messageOf, SetupError } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import type { Settings } from "../../platform/settings.ts";
import { containerOptions, namesOf, SPEC_LABEL } from "../docker/container.ts";
import { controlsOf } from "../docker/controls.ts";
import { createEngine, ignoring } from "../docker/engine.ts";
import { exec } from "../docker/exec.ts";
import { findImage, pullImage } from "../docker/image.ts";
import { argumentsFor, type Host, type ModelSpec } from "./host.ts";

/** In place of the agents' labels, under which the reconciler would remove it as a stray. */
export const SERVER_LABEL = "hangar.model-server";
const MODEL_LABEL = "hangar.model";

const PORT = 8080;
const COPY_DEADLINE_MS = 3_600_000;
/** The container has no network, so bash joins our stream to the port. When either end closes, so does the other. */
const BRIDGE = `exec 3<>/dev/tcp/127.0.0.1/${PORT} || exit; cat <&0 >&3 & cat <&3 & wait -n; kill $(jobs -p)`;

/** A model's server is confined as an agent is. Like one, it outlives Hangar's process. */
export function dockerHost(settings: Settings, installId: string): Host {
  const engine = createEngine(settings.DOCKER_HOST);
  const nameOf = (id: string) => namesOf(installId, id).container;
  const inspect = (id: string) => controlsOf(engine, nameOf(id)).find();
  const remove = (name: string) =>
    engine((docker) => docker.getContainer(name).remove({ force: true, v: true })).catch(ignoring(404));
  const removeAll = async (id: string) => void (await Promise.all([nameOf(id), `${nameOf(id)}-part`].map(remove)));

  async function imageId(): Promise<string> {
    const name = settings.HANGAR_MODEL_SERVER_IMAGE;
    const found = await findImage(engine, name);
    if (found) return found.Id;
    await pullImage(engine, name, () => {}).catch((error) => {
      throw new SetupError(`Could not pull ${name}: ${messageOf(error)}. Check HANGAR_MODEL_SERVER_IMAGE.`);
    });
    return (await engine((docker) => docker.getImage(name).inspect())).Id;
  }

  async function optionsFor(spec: ModelSpec) {
    const cpus = Math.min(settings.HANGAR_AGENT_MAX_CPUS, (await engine((docker) => docker.info())).NCPU);
    const memoryMb = Math.ceil(spec.size / 2 ** 20) + settings.HANGAR_MODEL_SERVER_MEMORY_MB;
    const agent = containerOptions(settings, installId, spec.id, await imageId(), {
      memoryMb,
      cpus,
      directNetwork: false,
    });
    const options = {
      ...agent,
      Hostname: "model",
      Cmd: argumentsFor(spec, { model: "/model/model.gguf", host: "127.0.0.1", port: PORT, threads: Math.ceil(cpus) }),
      Healthcheck: { Test: ["NONE"] },
      // A copy in a volume, since the engine may not see the server's disk.
      HostConfig: { ...agent.HostConfig, Mounts: [{ Type: "volume" as const, Source: "", Target: "/model" }] },
    };
    const Labels = { [SERVER_LABEL]: installId, [MODEL_LABEL]: spec.id, [SPEC_LABEL]: sha256(JSON.stringify(options)) };
    return { ...options, Labels } satisfies ContainerCreateOptions;
  }

  /** It gets its name last, so a container of that name has the whole file. */
  async function create({ id, path, size }: ModelSpec, options: ContainerCreateOptions, signal: AbortSignal) {
    const name = `${nameOf(id)}-part`;
    await engine((docker) => docker.createContainer({ _query: { name }, _body: options } as ContainerCreateOptions));
    const archive = pack();
    const entry = archive.entry({ name: "model.gguf", mode: 0o444, size });
    await Promise.all([
      pipeline(createReadStream(path), entry, { signal }).then(() => archive.finalize()),
      engine(
        (docker) =>
          docker.getContainer(name).putArchive(
            Readable.from(archive).on("error", () => {}),
            { path: "/model", abortSignal: signal },
          ),
        COPY_DEADLINE_MS,
      ),
    ]).finally(() => archive.destroy());
    await engine((docker) => docker.getContainer(name).rename({ name: nameOf(id) }));
  }

  return {
    remove: removeAll,
    isRunning: async (id) => (await inspect(id))?.State.Running ?? false,
    dial: (id) => exec(engine, nameOf(id), ["bash", "-c", BRIDGE]),
    close: async () => {},

    async launch(spec, signal) {
      const options = await optionsFor(spec);
      if ((await inspect(spec.id))?.Config.Labels[SPEC_LABEL] !== options.Labels[SPEC_LABEL]) {
        await removeAll(spec.id);
        await create(spec, options, signal);
      }
      await engine((docker) => docker.getContainer(nameOf(spec.id)).start()).catch(ignoring(304));
    },

    async lastWords(id) {
      if ((await inspect(id))?.State.OOMKilled) return "It ran out of memory. Raise HANGAR_MODEL_SERVER_MEMORY_MB.";
      return controlsOf(engine, nameOf(id)).logs(500);
    },

    async list() {
      const filters = { label: [`${SERVER_LABEL}=${installId}`] };
      const found = await engine((docker) => docker.listContainers({ all: true, filters }));
      return found.flatMap(({ Labels }) => Labels[MODEL_LABEL] ?? []);
    },
  };
}
