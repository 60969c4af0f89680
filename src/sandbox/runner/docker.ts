import { Duplex, PassThrough } from "node:stream";
import type { ContainerAttachOptions, ContainerCreateOptions } from "dockerode";
import { newId } from "../../platform/ids.ts";
import type { Settings } from "../../platform/settings.ts";
import { containerOptions, namesOf } from "../docker/container.ts";
import { controlsOf } from "../docker/controls.ts";
import { createEngine } from "../docker/engine.ts";
import { demultiplexer } from "../docker/exec.ts";
import { ensureImage } from "../docker/image.ts";
import type { Launcher } from "./launcher.ts";

/** In place of the agents' labels, under which the reconciler would remove it as a stray. */
export const RUNNER_LABEL = "hangar.runner";

/** A runner is an agent's container with another command and no volume. */
export function dockerLauncher(settings: Settings, installId: string, memoryMb: number): Launcher {
  const engine = createEngine(settings.DOCKER_HOST);
  const remove = (name: string) => controlsOf(engine, name).remove();

  async function optionsFor(id: string, program: string) {
    const image = await ensureImage(engine, settings, () => {});
    const cpus = Math.min(settings.HANGAR_AGENT_CPUS, (await engine((docker) => docker.info())).NCPU);
    const agent = containerOptions(settings, installId, id, image, { memoryMb, cpus, directNetwork: false });
    return {
      ...agent,
      Hostname: "runner",
      Labels: { [RUNNER_LABEL]: installId },
      Cmd: ["node", "-e", program],
      // So that a server which is killed leaves nothing: stdin closes, the runner ends, and the engine removes it.
      OpenStdin: true,
      StdinOnce: true,
      // Its stdout is the link, which carries credentials, so it must reach no log.
      HostConfig: { ...agent.HostConfig, AutoRemove: true, Mounts: [], LogConfig: { Type: "none", Config: {} } },
    } satisfies ContainerCreateOptions;
  }

  async function attach(name: string): Promise<Duplex> {
    // Passed apart, or dockerode writes the options to the container's stdin.
    const options = { hijack: true, _query: { stream: true, stdin: true, stdout: true }, _body: {} };
    const socket = await engine((docker) => docker.getContainer(name).attach(options as ContainerAttachOptions));
    const stdout = new PassThrough();
    const onData = demultiplexer((_, data) => stdout.write(data));
    socket.on("data", onData).on("end", () => stdout.end());
    return Duplex.from({ readable: stdout, writable: socket }).on("error", () => {});
  }

  return {
    async launch(program) {
      const id = newId("runner");
      const name = namesOf(installId, id).container;
      const request = { _query: { name }, _body: await optionsFor(id, program) };
      try {
        await engine((docker) => docker.createContainer(request as ContainerCreateOptions));
        const transport = await attach(name);
        await engine((docker) => docker.getContainer(name).start());
        return { transport, remove: () => remove(name) };
      } catch (error) {
        await remove(name).catch(() => {});
        throw error;
      }
    },

    async sweep() {
      const filters = { label: [`${RUNNER_LABEL}=${installId}`] };
      const found = await engine((docker) => docker.listContainers({ all: true, filters }));
      await Promise.all(found.map(({ Id }) => remove(Id)));
    },
  };
}
