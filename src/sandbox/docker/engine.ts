import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type Docker from "dockerode";
import { codeOf, messageOf, SetupError } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import { RuntimeUnreachable } from "../runtime.ts";

export type Engine = <Result>(task: (docker: Docker) => Promise<Result>, ms?: number) => Promise<Result>;

const DEADLINE_MS = 30_000;
/** The newest API version whose behaviour we rely on. Newer engines speak it unless their minimum is above it. */
const PREFERRED_API = 44;

/** The HTTP status with which the engine refused a call. */
export const statusOf = (error: unknown): number | undefined => Object(error).statusCode;

/** For `catch`: swallows the statuses that mean that there was nothing to do. */
export const ignoring =
  (...statuses: number[]) =>
  (error: unknown): undefined => {
    if (!statuses.includes(statusOf(error) ?? 0)) throw error;
  };

/** The engine that the server's settings, or else the current Docker context, name. */
export function createEngine(dockerHost: string | undefined): Engine {
  const address = dockerHost ?? contextAddress() ?? "unix:///var/run/docker.sock";
  return engineAt(
    () => optionsFor(address),
    (cause) =>
      `The Docker engine at ${address} cannot be reached (${cause}). ` +
      "Check that it is running, that DOCKER_HOST is right, and that this user may use its socket.",
  );
}

/** dockerode, with what it leaves out: a negotiated API version, and deadlines. */
export function engineAt(options: () => Docker.DockerOptions, explain: (cause: string) => string): Engine {
  let client: Docker | undefined;

  async function connect(): Promise<Docker> {
    const { default: Dockerode } = await import("dockerode");
    const { ApiVersion, MinAPIVersion } = await new Dockerode(options()).version();
    const minor = (version: string | undefined) => Number(version?.split(".")[1] ?? 0);
    const version = `v1.${Math.max(minor(MinAPIVersion), Math.min(minor(ApiVersion), PREFERRED_API))}`;
    return new Dockerode({ ...options(), version });
  }

  function unreachable(cause: string) {
    // The engine may come back as another version.
    client = undefined;
    return new RuntimeUnreachable(explain(cause));
  }

  return async function call<Result>(task: (docker: Docker) => Promise<Result>, ms = DEADLINE_MS): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(unreachable(`no answer within ${ms / 1000} s`)), ms);
    });
    try {
      return await Promise.race([late, (async () => task((client ??= await connect())))()]);
    } catch (error) {
      throw /^E[A-Z_]+$/.test(codeOf(error) ?? "") && !statusOf(error) ? unreachable(messageOf(error)) : error;
    } finally {
      clearTimeout(timer);
    }
  };
}

function optionsFor(address: string): Docker.DockerOptions {
  if (/^(unix|npipe):/.test(address)) return { socketPath: address.replace(/^\w+:\/\//, ""), host: undefined };
  if (!/^(tcp|https?|ssh):\/\/./.test(address))
    throw new SetupError(`DOCKER_HOST must start with unix://, tcp:// or ssh://, not ${address}.`);
  // dockerode reads the certificates and SSH settings for such an address from the environment itself.
  if (address === process.env.DOCKER_HOST) return {};
  const { hostname, port } = new URL(address);
  return { host: hostname, port: port || 2375, socketPath: undefined };
}

/** Docker Desktop, Colima and rootless engines are found through the command line's current context. */
function contextAddress(): string | undefined {
  const read = (...path: string[]) => {
    const file = join(process.env.DOCKER_CONFIG ?? join(homedir(), ".docker"), ...path);
    return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {};
  };
  const context = process.env.DOCKER_CONTEXT ?? read("config.json").currentContext;
  return context && read("contexts/meta", sha256(context), "meta.json").Endpoints?.docker?.Host;
}
