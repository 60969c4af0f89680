import type { Readable } from "node:stream";
import type { Settings } from "../../platform/settings.ts";
import { readBody } from "../link/link.ts";
import type { Folder, SandboxSpec, SandboxState } from "../runtime.ts";
import { containerOptions, DIRECT_NETWORK, INSTALL_LABEL, MOUNTS, namesOf, SANDBOX_LABEL } from "./container.ts";
import { controlsOf, SLOW_MS, stateOf } from "./controls.ts";
import { type Engine, ignoring } from "./engine.ts";
import { exec } from "./exec.ts";

const COPY_MS = 6 * 3_600_000;
const MEASURE_MS = 60_000;
/** For a container that is made only to reach its volumes. */
const IDLE_SPEC: SandboxSpec = { memoryMb: 512, cpus: 1, directNetwork: false };

/** The containers and volumes that an installation has on one engine. */
export function sandboxesOn(engine: Engine, settings: Settings, installId: string, image: () => string) {
  const nameOf = (id: string) => namesOf(installId, id).container;
  const filters = { label: [`${INSTALL_LABEL}=${installId}`] };

  /** Keeps a container that was made from the same options, and replaces any other. The volumes stay. */
  async function create(id: string, spec: SandboxSpec): Promise<void> {
    const options = containerOptions(settings, installId, id, image(), spec);
    const container = controlsOf(engine, nameOf(id));
    if (await container.isMadeFrom(options)) return;
    if (await container.find()) await container.remove();
    await container.create(options);
  }

  async function holds(id: string, folder: Folder): Promise<boolean> {
    const volume = namesOf(installId, id).volume(folder);
    return Boolean(await engine((docker) => docker.getVolume(volume).inspect()).catch(ignoring(404)));
  }

  return {
    create,
    holds,

    async list(which: "all" | "live" = "all"): Promise<Map<string, SandboxState>> {
      const all = which === "all";
      const { Volumes } = all ? await engine((docker) => docker.listVolumes({ filters })) : { Volumes: [] };
      const containers = await engine((docker) => docker.listContainers({ all, filters }));
      const found = new Map<string, SandboxState>();
      for (const { Labels } of [...(Volumes ?? []), ...containers]) found.set(String(Labels[SANDBOX_LABEL]), "stopped");
      for (const { Labels, State } of containers) {
        if (stateOf(State) !== "stopped") found.set(String(Labels[SANDBOX_LABEL]), stateOf(State));
      }
      return found;
    },

    async ensureDirectNetwork() {
      if (await engine((docker) => docker.getNetwork(DIRECT_NETWORK).inspect()).catch(ignoring(404))) return;
      const Options = { "com.docker.network.bridge.enable_icc": "false" };
      await engine((docker) => docker.createNetwork({ Name: DIRECT_NETWORK, CheckDuplicate: true, Options })).catch(
        ignoring(409),
      );
    },

    /** Asking inside is quick. An agent can spoil that (a closed folder, no free process), but not the engine's count. */
    async diskBytes(id: string, container = nameOf(id)): Promise<number> {
      const folders = Object.values(MOUNTS).join(" ");
      const output = await exec(engine, container, ["/bin/sh", "-c", `/usr/bin/du -skcx ${folders} && echo whole`]);
      const timer = setTimeout(() => output.destroy(), MEASURE_MS);
      const report = await readBody(output, 4096).catch(() => "");
      clearTimeout(timer);
      output.destroy();
      const total = /^(\d+)\ttotal\nwhole\n$/m.exec(report.toString())?.[1];
      if (total) return Number(total) * 1024;

      const { Volumes }: { Volumes: { Name: string; UsageData?: { Size: number } }[] } = await engine(
        (docker) => docker.df(),
        SLOW_MS,
      );
      const own = Volumes.filter(({ Name }) => Name.startsWith(`${nameOf(id)}-`));
      return own.reduce((sum, { UsageData }) => sum + Math.max(0, UsageData?.Size ?? 0), 0);
    },

    async exportFolder(id: string, folder: Folder): Promise<Readable | undefined> {
      if (!(await holds(id, folder))) return undefined;
      if (!(await controlsOf(engine, nameOf(id)).find())) await create(id, IDLE_SPEC);
      return (await engine((docker) =>
        docker.getContainer(nameOf(id)).getArchive({ path: `${MOUNTS[folder]}/.` }),
      )) as Readable;
    },

    async importFolder(id: string, folder: Folder, archive: Readable): Promise<void> {
      await create(id, IDLE_SPEC);
      await engine((docker) => docker.getContainer(nameOf(id)).putArchive(archive, { path: MOUNTS[folder] }), COPY_MS);
    },
  };
}
