import { randomBytes } from "node:crypto";
import { isLoopback } from "../platform/addresses.ts";
import { recall, remember } from "../platform/database.ts";
import { messageOf, SetupError } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { createDockerRuntime } from "./docker/runtime.ts";
import { createLocalRuntime } from "./local.ts";
import type { Runtime } from "./runtime.ts";

export const INSTALL_ID = "install id";
export const RUNTIME = "runtime";

/** The runtime that this data folder uses. The first start decides, and an engine that is down never changes that. */
export async function chooseRuntime(
  platform: Pick<Platform, "db" | "vault" | "log" | "settings" | "publicUrl">,
  localSupervisor?: () => Promise<string>,
): Promise<Runtime> {
  const { db, settings, publicUrl } = platform;
  const installId = (await recall(db, INSTALL_ID)) ?? (await remember(db, INSTALL_ID, randomBytes(4).toString("hex")));
  const remembered = await recall(db, RUNTIME);
  const asked = settings.HANGAR_RUNTIME;
  const growing = remembered === "docker" && asked === "swarm";
  if (asked && remembered && asked !== remembered && !growing) {
    throw new SetupError(
      `HANGAR_RUNTIME is ${asked}, but the agents of ${settings.HANGAR_DATA_DIR} have their files on the ${remembered} runtime. ` +
        "Use another HANGAR_DATA_DIR, or move them with hangar backup and hangar restore.",
    );
  }

  const name = asked ?? remembered;
  if (name === "swarm") return (await import("./swarm/runtime.ts")).createSwarmRuntime(platform, installId);

  const docker = createDockerRuntime(settings, installId);
  const fault = name === "local" ? undefined : await docker.ping().catch(messageOf);
  if (fault && name === "docker") throw new SetupError(fault);
  if (name === "docker" || (!name && !fault)) return docker;

  const exposed = !isLoopback(settings.HANGAR_HOST) || !isLoopback(new URL(publicUrl()).hostname);
  if (exposed && !asked) {
    throw new SetupError(
      `${fault ?? "This data folder uses the local runtime."} Without Docker, agents run unconfined as this user, ` +
        "so Hangar listens only on loopback. Set HANGAR_RUNTIME=local to accept that risk.",
    );
  }
  return createLocalRuntime(settings.HANGAR_DATA_DIR, localSupervisor);
}
