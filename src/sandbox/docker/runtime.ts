import { sha256 } from "../../platform/ids.ts";
import type { Settings } from "../../platform/settings.ts";
import { FOLDERS, type Runtime, type SandboxSpec } from "../runtime.ts";
import { containerOptions, namesOf } from "./container.ts";
import { controlsOf, SLOW_MS } from "./controls.ts";
import { createEngine, ignoring, statusOf } from "./engine.ts";
import { ensureImage } from "./image.ts";
import { sandboxesOn } from "./sandboxes.ts";
import { watchContainers } from "./watch.ts";
import { dockerWorkers } from "./workers.ts";

/** Runs each sandbox as a container of one engine. */
export function createDockerRuntime(settings: Settings, installId: string): Runtime {
  const engine = createEngine(settings.DOCKER_HOST);
  let image = "";
  let host = { NCPU: Infinity, MemTotal: 0 };
  const sandboxes = sandboxesOn(engine, settings, installId, () => image);
  const containerOf = (id: string) => controlsOf(engine, namesOf(installId, id).container);
  const fitted = (spec: SandboxSpec) => ({ ...spec, cpus: Math.min(spec.cpus, host.NCPU) });

  async function prepare(progress: (line: string) => void) {
    image = await ensureImage(engine, settings, progress);
    host = await engine((docker) => docker.info());
  }

  /** For `catch`, where a container is made: 404 means that someone has pruned the image. */
  async function mendImage(error: unknown): Promise<never> {
    if (statusOf(error) === 404) await prepare(() => {});
    throw error;
  }

  return {
    name: "docker",
    isolates: true,
    prepare,
    workers: (kind) => dockerWorkers({ engine, settings, installId }, kind),
    ping: () => engine(async (docker) => void (await docker.ping()), 5000),
    memoryMb: () => host.MemTotal / 2 ** 20,
    fingerprint: (spec) => sha256(JSON.stringify(containerOptions(settings, installId, "", image, fitted(spec)))),
    list: sandboxes.list,
    watch: (onHint) => watchContainers(engine, installId, onHint),

    inspect: (id) => containerOf(id).inspect(),
    connect: (id) => containerOf(id).link(),
    setPriority: (id, priority) => containerOf(id).setPriority(priority),
    pause: (id) => containerOf(id).pause(),
    resume: (id) => containerOf(id).resume(),
    stop: (id) => containerOf(id).stop(),
    logs: (id, lines) => containerOf(id).logs(lines),

    diskBytes: sandboxes.diskBytes,
    exportFolder: (id, folder) => sandboxes.exportFolder(id, folder).catch(mendImage),
    importFolder: (id, folder, archive) => sandboxes.importFolder(id, folder, archive).catch(mendImage),

    async start(id, spec) {
      if (spec.directNetwork) await sandboxes.ensureDirectNetwork();
      await sandboxes.create(id, fitted(spec)).catch(mendImage);
      await containerOf(id).start();
    },

    async remove(id) {
      await containerOf(id).remove();
      for (const folder of FOLDERS) {
        const name = namesOf(installId, id).volume(folder);
        await engine((docker) => docker.getVolume(name).remove(), SLOW_MS).catch(ignoring(404));
      }
    },
  };
}
