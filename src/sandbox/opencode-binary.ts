import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { messageOf, SetupError } from "../platform/errors.ts";
import { manifest } from "../platform/paths.ts";
import { type Proxies, proxyVariables, withoutLogins } from "../platform/proxies.ts";

export const OPENCODE_VERSION = manifest.optionalDependencies["opencode-linux-x64-baseline"];

const run = promisify(execFile);
const DOWNLOAD_MS = 600_000;

/** The baseline build runs on every x64 processor, and an engine's may be older than this machine's. */
const packageFor = (platform: string, arch: string) => `opencode-${platform}-${arch === "x64" ? "x64-baseline" : arch}`;

function installed(name: string): string | undefined {
  try {
    const binary = join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), "bin/opencode");
    return existsSync(binary) ? binary : undefined;
  } catch {
    return undefined;
  }
}

/** The pinned OpenCode for this machine. */
export function hostOpenCode(): string {
  const name = packageFor(process.platform, process.arch);
  const binary = installed(name) ?? installed(`${name}-musl`);
  if (!binary) throw new SetupError(`The package ${name} is missing. Run npm install, with optional dependencies.`);
  return binary;
}

/** Lends `use` the pinned OpenCode for Linux on `arch`: the installed one where that fits, else one fetched by npm. */
export async function withLinuxOpenCode<Result>(
  arch: string,
  use: (binary: string) => Promise<Result>,
  proxies?: Proxies,
): Promise<Result> {
  const name = packageFor("linux", arch);
  const local = installed(name);
  if (local) return use(local);

  const env = { ...process.env, ...(proxies && proxyVariables(proxies)) };
  const folder = await mkdtemp(join(tmpdir(), "hangar-opencode-"));
  try {
    await run("npm", ["pack", "--silent", `${name}@${OPENCODE_VERSION}`], { cwd: folder, env, timeout: DOWNLOAD_MS })
      .then(() => run("tar", ["-xzf", `${name}-${OPENCODE_VERSION}.tgz`], { cwd: folder }))
      .catch((error) => {
        throw new SetupError(
          `Could not fetch ${name}@${OPENCODE_VERSION}. Check that npm reaches its registry. ${withoutLogins(messageOf(error))}`,
        );
      });
    return await use(join(folder, "package/bin/opencode"));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
