import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { ContainerCreateOptions } from "dockerode";
import { pack } from "tar-stream";
import { messageOf, SetupError } from "../../platform/errors.ts";
import type { Settings } from "../../platform/settings.ts";
import type { WorkerKind, WorkerSpec, Workers } from "../workers.ts";
import { containerOptions, namesOf } from "./container.ts";
import { controlsOf } from "./controls.ts";
import type { Engine } from "./engine.ts";
import { exec } from "./exec.ts";
import { ensureImage, findImage, pullImage } from "./image.ts";

interface Parts {
  engine: Engine;
  settings: Settings;
  installId: string;
}

/** A copy in a volume, since the engine may not see the server's disk. */
const [FILE_FOLDER, FILE_NAME] = ["/input", "file"];
const COPY_DEADLINE_MS = 3_600_000;
/** Ends the name of a container until it has its whole file. */
const UNFINISHED = "-part";

const PORT = 8080;
/** The container has no network, so bash joins our stream to the port. When either end closes, so does the other. */
const BRIDGE = `exec 3<>/dev/tcp/127.0.0.1/${PORT} || exit; cat <&0 >&3 & cat <&3 & wait -n; kill $(jobs -p)`;

/** A worker is an agent's container with another command, and without its volumes. */
export function dockerWorkers({ engine, settings, installId }: Parts, kind: WorkerKind): Workers {
  /** In place of the agents' labels, under which the reconciler would remove it as a stray. */
  const label = `hangar.${kind}`;
  const containerOf = (id: string) => controlsOf(engine, namesOf(installId, id).container);
  const remove = async (id: string) => {
    for (const each of [id, id + UNFINISHED]) await containerOf(each).remove();
  };

  async function imageOf({ image }: WorkerSpec): Promise<string> {
    if (!image) return ensureImage(engine, settings, () => {});
    const found = await findImage(engine, image.name);
    if (found) return found.Id;
    await pullImage(engine, image.name, () => {}).catch((error) => {
      throw new SetupError(`Could not pull ${image.name}: ${messageOf(error)}. Check ${image.setting}.`);
    });
    return (await engine((docker) => docker.getImage(image.name).inspect())).Id;
  }

  async function optionsOf(spec: WorkerSpec) {
    const cpus = Math.min(spec.cpus, (await engine((docker) => docker.info())).NCPU);
    const limits = { memoryMb: spec.memoryMb, cpus, directNetwork: false };
    const agent = containerOptions(settings, installId, spec.id, await imageOf(spec), limits);
    const Mounts = spec.file ? [{ Type: "volume" as const, Source: "", Target: FILE_FOLDER }] : [];
    return {
      ...agent,
      Hostname: kind,
      Labels: { [label]: installId },
      Cmd: spec.command({
        inContainer: true,
        file: `${FILE_FOLDER}/${FILE_NAME}`,
        host: "127.0.0.1",
        port: PORT,
        cpus,
      }),
      Healthcheck: { Test: ["NONE"] },
      HostConfig: { ...agent.HostConfig, Mounts },
    } satisfies ContainerCreateOptions;
  }

  async function copyInto(name: string, { path, size }: { path: string; size: number }, signal: AbortSignal) {
    const archive = pack();
    const entry = archive.entry({ name: FILE_NAME, mode: 0o444, size });
    const content = Readable.from(archive).on("error", () => {});
    const target = { path: FILE_FOLDER, abortSignal: signal };
    await Promise.all([
      pipeline(createReadStream(path), entry, { signal }).then(() => archive.finalize()),
      engine((docker) => docker.getContainer(name).putArchive(content, target), COPY_DEADLINE_MS),
    ]).finally(() => archive.destroy());
  }

  return {
    remove,
    connect: (id) => exec(engine, containerOf(id).name, ["bash", "-c", BRIDGE]),
    isRunning: async (id) => (await containerOf(id).find())?.State.Running ?? false,
    close: async () => {},

    async attach(spec) {
      const container = containerOf(spec.id);
      const options = await optionsOf(spec);
      // So that a server which is killed leaves nothing: stdin closes, the worker ends, and the engine removes it.
      const HostConfig = { ...options.HostConfig, AutoRemove: true, LogConfig: { Type: "none", Config: {} } };
      try {
        await container.create({ ...options, OpenStdin: true, StdinOnce: true, HostConfig });
        const stdio = await container.attach();
        await container.start();
        return stdio;
      } catch (error) {
        await container.remove().catch(() => {});
        throw error;
      }
    },

    async start(spec, signal) {
      const [container, unfinished] = [containerOf(spec.id), containerOf(spec.id + UNFINISHED)];
      const options = await optionsOf(spec);
      if (!(await container.isMadeFrom(options))) {
        await remove(spec.id);
        await unfinished.create(options);
        if (spec.file) await copyInto(unfinished.name, spec.file, signal);
        await engine((docker) => docker.getContainer(unfinished.name).rename({ name: container.name }));
      }
      await container.start();
    },

    async endingOf(id) {
      const state = (await containerOf(id).find())?.State;
      const output = await containerOf(id).logs(500);
      return { outOfMemory: state?.OOMKilled ?? false, exitCode: state?.ExitCode ?? null, output };
    },

    async list() {
      const filters = { label: [`${label}=${installId}`] };
      const found = await engine((docker) => docker.listContainers({ all: true, filters }));
      const prefix = `/${containerOf("").name}`;
      const names = found.flatMap(({ Names }) => Names.filter((name) => name.startsWith(prefix)));
      return names.map((name) => name.slice(prefix.length, name.endsWith(UNFINISHED) ? -UNFINISHED.length : undefined));
    },
  };
}
