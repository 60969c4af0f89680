import { Duplex, PassThrough } from "node:stream";
import type { ContainerAttachOptions, ContainerCreateOptions, ContainerInspectInfo } from "dockerode";
import { sha256 } from "../../platform/ids.ts";
import { type Sandbox, type SandboxState, STOP_GRACE_SECONDS } from "../runtime.ts";
import { SPEC_LABEL } from "./container.ts";
import { type Engine, ignoring } from "./engine.ts";
import { demultiplexer, exec } from "./exec.ts";

export const SLOW_MS = 300_000;
/** The least that the kernel takes, and its default. */
const CPU_SHARES = { low: 2, normal: 1024 };

export const stateOf = (status: string): SandboxState =>
  status === "running" || status === "paused" ? status : "stopped";

const digestOf = (options: ContainerCreateOptions) => sha256(JSON.stringify(options));

/** What can be done to one container, which need not exist. */
export function controlsOf(engine: Engine, name: string) {
  const find = () => engine((docker) => docker.getContainer(name).inspect()).catch(ignoring(404));

  return {
    name,
    find,
    link: () => exec(engine, name, ["/usr/bin/python3", "-IS", "/opt/hangar/link.py"]),
    pause: () => engine(async (docker) => void (await docker.getContainer(name).pause())),

    async create(options: ContainerCreateOptions) {
      // Passed apart, or dockerode repeats the whole body in the URL.
      const _body = { ...options, Labels: { ...options.Labels, [SPEC_LABEL]: digestOf(options) } };
      await engine((docker) => docker.createContainer({ _query: { name }, _body } as ContainerCreateOptions));
    },

    /** Whether it is there, was created with these options, and can be started. */
    async isMadeFrom(options: ContainerCreateOptions): Promise<boolean> {
      const found = await find();
      return found?.Config.Labels[SPEC_LABEL] === digestOf(options) && found.State.Status !== "dead";
    },

    async start() {
      await engine((docker) => docker.getContainer(name).start()).catch(ignoring(304));
    },

    /** Its stdin and stdout. */
    async attach(): Promise<Duplex> {
      // Passed apart, or dockerode writes the options to the container's stdin.
      const options = { hijack: true, _query: { stream: true, stdin: true, stdout: true }, _body: {} };
      const socket = await engine((docker) => docker.getContainer(name).attach(options as ContainerAttachOptions));
      const stdout = new PassThrough();
      const onData = demultiplexer((_, data) => stdout.write(data));
      socket.on("data", onData).on("end", () => stdout.end());
      return Duplex.from({ readable: stdout, writable: socket }).on("error", () => {});
    },

    async inspect(): Promise<Sandbox> {
      const found = await find();
      return found
        ? { state: stateOf(found.State.Status), ending: endingOf(found) }
        : { state: "absent", ending: "was removed" };
    },

    async setPriority(priority: keyof typeof CPU_SHARES) {
      await engine((docker) => docker.getContainer(name).update({ CpuShares: CPU_SHARES[priority] }));
    },

    async resume() {
      await engine((docker) => docker.getContainer(name).unpause()).catch(async (error) => {
        if ((await find())?.State.Paused) throw error;
      });
    },

    async stop() {
      await engine((docker) => docker.getContainer(name).stop({ t: STOP_GRACE_SECONDS })).catch(ignoring(304, 404));
    },

    /** Named volumes stay. */
    async remove() {
      await engine((docker) => docker.getContainer(name).remove({ force: true, v: true }), SLOW_MS).catch(
        async (error) => {
          // 409 means that the engine is removing it already.
          ignoring(404, 409)(error);
          await engine((docker) => docker.getContainer(name).wait({ condition: "removed" })).catch(ignoring(404));
        },
      );
    },

    async logs(lines: number): Promise<string> {
      const options = { stdout: true, stderr: true, tail: lines };
      const frames = await engine((docker) => docker.getContainer(name).logs(options)).catch(ignoring(404));
      const pieces: Buffer[] = [];
      if (frames) demultiplexer((_, data) => pieces.push(data))(Buffer.from(frames));
      return Buffer.concat(pieces).toString();
    },
  };
}

function endingOf({ State, HostConfig }: ContainerInspectInfo): string {
  if (State.OOMKilled) return `ran out of memory (its limit is ${(HostConfig.Memory ?? 0) / 2 ** 20} MB)`;
  return { 0: "was shut down", 137: "was killed" }[State.ExitCode] ?? `ended with code ${State.ExitCode}`;
}
