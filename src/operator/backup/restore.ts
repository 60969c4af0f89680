import { createReadStream, createWriteStream, existsSync, statSync } from "node:fs";
import { copyFile, mkdir, readdir, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { addAbortSignal, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { surveyAgents, updateAgent } from "../../agents/store.ts";
import { type Database, databaseFile, forget, recall, remember } from "../../platform/database.ts";
import { SetupError } from "../../platform/errors.ts";
import { createLog } from "../../platform/log.ts";
import { masterKeyFile } from "../../platform/master-key.ts";
import { openPlatform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import { createEventLog } from "../../runs/events.ts";
import { endRuns } from "../../runs/store.ts";
import { chooseRuntime, INSTALL_ID, RUNTIME } from "../../sandbox/choose.ts";
import type { Runtime } from "../../sandbox/runtime.ts";
import { forgetPlacements } from "../../sandbox/swarm/placements.ts";
import { excludeServer, hasData, type Progress } from "../installation.ts";
import { damaged, readArchive, withOwner } from "./archive.ts";

const STAGE = "restoring";
const HARMLESS = [STAGE, "server.lock", "master.key", "lost+found", ".DS_Store"];
const AGENT_USER = 1000;

/** Fills an empty data folder from a backup, or with `-` from stdin: whole, or not at all. */
export async function restore(
  settings: Settings,
  source: string,
  { progress, signal }: { progress: Progress; signal: AbortSignal },
): Promise<void> {
  const dataDir = settings.HANGAR_DATA_DIR;
  if (source !== "-" && !statSync(source, { throwIfNoEntry: false })?.isFile()) {
    throw new SetupError(`There is no file ${source}.`);
  }
  const unlock = excludeServer(dataDir);
  const stage = join(dataDir, STAGE);
  try {
    await requireEmpty(dataDir);
    await rm(stage, { recursive: true, force: true });
    await mkdir(stage, { mode: 0o700 });
    if (existsSync(masterKeyFile(dataDir))) await copyFile(masterKeyFile(dataDir), masterKeyFile(stage));

    const input = addAbortSignal(signal, source === "-" ? process.stdin : createReadStream(source));
    const summary = await unpack(input, { ...settings, HANGAR_DATA_DIR: stage }, progress);

    // The database last: it is what makes a folder an installation.
    const database = basename(databaseFile(stage));
    const others = (await readdir(stage)).filter((name) => name !== database);
    for (const name of [...others, database]) await rename(join(stage, name), join(dataDir, name));
    progress(`Restored ${dataDir}, with ${summary}. Start the server.`);
  } finally {
    await rm(stage, { recursive: true, force: true });
    unlock();
  }
}

async function requireEmpty(dataDir: string): Promise<void> {
  const found = (await readdir(dataDir)).filter((name) => !HARMLESS.includes(name));
  if (found.length === 0) return;
  throw new SetupError(
    `${dataDir} is not empty (it holds ${found.slice(0, 3).join(", ")}). Move it away, or set another HANGAR_DATA_DIR.`,
  );
}

async function unpack(input: Readable, settings: Settings, progress: Progress): Promise<string> {
  let adopted: Awaited<ReturnType<typeof adopt>> | undefined;
  try {
    await readArchive(input, async (place, content) => {
      if ("path" in place) {
        const file = join(settings.HANGAR_DATA_DIR, place.path);
        await mkdir(dirname(file), { recursive: true, mode: 0o700 });
        return pipeline(content, createWriteStream(file, { mode: 0o600, flush: true }));
      }
      adopted ??= await adopt(settings, progress);
      const { runtime, moved } = adopted;
      await runtime.importFolder(place.sandboxId, place.folder, moved ? forRuntime(runtime, content) : content);
    });
    adopted ??= await adopt(settings, progress);
    return `${adopted.agents} ${adopted.agents === 1 ? "agent" : "agents"} on the ${adopted.runtime.name} runtime`;
  } catch (error) {
    if (adopted) for (const id of (await adopted.runtime.list()).keys()) await adopted.runtime.remove(id);
    await adopted?.runtime.cluster?.withdraw();
    throw error;
  } finally {
    await adopted?.db.destroy();
  }
}

const forRuntime = ({ isolates }: Runtime, files: Readable) =>
  isolates
    ? withOwner(files, AGENT_USER, AGENT_USER)
    : withOwner(files, process.getuid?.() ?? 0, process.getgid?.() ?? 0);

/** Makes the unpacked database this host's, and gets its runtime ready. A wrong master key is refused here. */
async function adopt(settings: Settings, progress: Progress) {
  if (!hasData(settings)) throw damaged("it has no database");
  if (!settings.HANGAR_MASTER_KEY && !existsSync(masterKeyFile(settings.HANGAR_DATA_DIR))) {
    throw new SetupError("This backup does not hold its master key. Set HANGAR_MASTER_KEY to that key.");
  }
  const platform = await openPlatform(settings, createLog("silent"));
  const { db } = platform;
  try {
    // With the original's id, two servers on one engine would each remove the other's containers as strays.
    await forget(db, INSTALL_ID);
    await forgetPlacements(db);
    const before = await recall(db, RUNTIME);
    if (settings.HANGAR_RUNTIME) await remember(db, RUNTIME, settings.HANGAR_RUNTIME);
    const runtime = await chooseRuntime(platform);
    await runtime.prepare(progress);
    return { db, runtime, moved: runtime.name !== before, agents: await settleAgents(db) };
  } catch (error) {
    await db.destroy();
    throw error;
  }
}

/** A run that was open may have done its work before the files were copied, so it must not run again. */
async function settleAgents(db: Database): Promise<number> {
  const log = createEventLog(db);
  const cause = "The server was restored from a backup that was made before this run had ended.";
  const agents = await surveyAgents(db);
  for (const { id } of agents) {
    await updateAgent(db, id, { heldUntil: 0 });
    await log.write(id, (writer) => endRuns(writer, () => true, "failed", cause));
  }
  return agents.filter(({ wanted }) => wanted !== "deleted").length;
}
