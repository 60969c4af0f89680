import { createReadStream } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { pack } from "tar-stream";
import { messageOf, SetupError } from "../../platform/errors.ts";
import { isLoopback } from "../../platform/hosts.ts";
import { sha256 } from "../../platform/ids.ts";
import { packagePath } from "../../platform/paths.ts";
import { type Proxies, proxiesOf, proxyVariables, withoutLogins } from "../../platform/proxies.ts";
import type { Settings } from "../../platform/settings.ts";
import { bundleSupervisor } from "../bundles.ts";
import { OPENCODE_VERSION, withLinuxOpenCode } from "../opencode-binary.ts";
import { RuntimeUnreachable } from "../runtime.ts";
import { type Engine, ignoring } from "./engine.ts";

type Progress = (line: string) => void;

const BUILD_DEADLINE_MS = 1_800_000;
const ARCHITECTURES: Record<string, string> = { amd64: "x64", arm64: "arm64" };

/** The name of the image that agents run on, which changes with anything that goes into it. */
export async function describeImage(engine: Engine, settings: Settings) {
  const folder = packagePath("images/agent");
  const files = new Map([["supervisor.mjs", await bundleSupervisor()]]);
  for (const name of (await readdir(folder)).sort()) files.set(name, await readFile(join(folder, name), "utf8"));

  const { Arch } = await engine((docker) => docker.version());
  const digest = sha256(JSON.stringify([...files, settings.HANGAR_BASE_IMAGE, Arch])).slice(0, 12);
  return { name: settings.HANGAR_AGENT_IMAGE ?? `hangar-agent:${OPENCODE_VERSION}-${digest}`, files, arch: Arch };
}

export const findImage = (engine: Engine, name: string) =>
  engine((docker) => docker.getImage(name).inspect()).catch(ignoring(404));

export const pullImage = (engine: Engine, name: string, progress: Progress) =>
  engine(async (docker) => follow(await docker.pull(name), progress), BUILD_DEADLINE_MS);

/** Returns the agent image's id, after building or pulling it if the engine lacks it. */
export async function ensureImage(engine: Engine, settings: Settings, progress: Progress): Promise<string> {
  const { name, files, arch } = await describeImage(engine, settings);
  const found = await findImage(engine, name);
  if (found) return found.Id;

  try {
    if (settings.HANGAR_AGENT_IMAGE) {
      progress(`Pulling ${name}.`);
      await pullImage(engine, name, progress);
    } else {
      progress(`Building the agent image ${name}. This happens once, and takes a few minutes.`);
      await build(
        engine,
        { name, files, arch, base: settings.HANGAR_BASE_IMAGE, proxies: proxiesOf(settings) },
        progress,
      );
    }
  } catch (error) {
    if (error instanceof RuntimeUnreachable || error instanceof SetupError) throw error;
    const setting = settings.HANGAR_AGENT_IMAGE ? "HANGAR_AGENT_IMAGE" : "HANGAR_BASE_IMAGE";
    throw new SetupError(
      `Could not get the agent image: ${messageOf(error)}. Check ${setting} and the engine's network.`,
    );
  }
  return (await engine((docker) => docker.getImage(name).inspect())).Id;
}

/** Copies an image from one engine to another, with no registry between them. */
export async function copyImage(from: Engine, to: Engine, name: string): Promise<void> {
  const archive = (await from((docker) => docker.getImage(name).get(), BUILD_DEADLINE_MS)) as Readable;
  await to(
    async (docker) => follow(await docker.loadImage(archive, { quiet: true }), () => {}),
    BUILD_DEADLINE_MS,
  ).finally(() => archive.destroy());
}

interface Recipe {
  name: string;
  base: string;
  arch: string;
  files: Map<string, string>;
  proxies: Proxies;
}

/** The engine gives these build arguments to each step, and keeps them out of the image and its history. */
export function buildOptions({ name, base, proxies }: Pick<Recipe, "name" | "base" | "proxies">) {
  const onLoopback = [proxies.http, proxies.https].some((proxy) => proxy && isLoopback(proxy.hostname));
  const buildargs = { BASE_IMAGE: base, ...proxyVariables(proxies) };
  return { t: name, buildargs, forcerm: true, ...(onLoopback && { networkmode: "host" }) };
}

async function build(engine: Engine, recipe: Recipe, progress: Progress) {
  const { arch, files, proxies } = recipe;
  const npmArch = ARCHITECTURES[arch];
  if (!npmArch) throw new SetupError(`OpenCode has no build for this engine's architecture, ${arch}.`);

  async function buildWith(binary: string) {
    const context = pack();
    for (const [file, content] of files) context.entry({ name: file, mode: 0o644 }, content);
    const entry = context.entry({ name: "opencode", mode: 0o755, size: (await stat(binary)).size });
    const options = buildOptions(recipe);
    await Promise.all([
      pipeline(createReadStream(binary), entry).then(() => context.finalize()),
      engine(
        async (docker) => follow(await docker.buildImage(Readable.from(context), options), progress),
        BUILD_DEADLINE_MS,
      ),
    ]);
  }
  await withLinuxOpenCode(npmArch, buildWith, proxies);
}

/** A build or pull that fails midway still ends with status 200: the failure is one of the records. */
async function follow(records: NodeJS.ReadableStream, progress: Progress) {
  for await (const line of createInterface({ input: records })) {
    const { stream, status, id, progressDetail, error } = line.trim() ? JSON.parse(line) : ({} as never);
    if (error) throw new Error(withoutLogins(error));
    const text = stream ?? (progressDetail?.current ? "" : [id, status].filter(Boolean).join(": "));
    if (text.trim() && !/^ --->|^Removing intermediate/.test(text)) progress(withoutLogins(text.trimEnd()));
  }
}
