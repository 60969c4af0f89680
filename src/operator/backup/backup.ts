import { createWriteStream, existsSync } from "node:fs";
import { mkdtemp, readdir, rename, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve, sep } from "node:path";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { sql } from "kysely";
import { whileFrozen } from "../../agents/frozen.ts";
import { surveyAgents } from "../../agents/store.ts";
import { databaseFile } from "../../platform/database.ts";
import { codeOf, SetupError } from "../../platform/errors.ts";
import { masterKeyFile } from "../../platform/master-key.ts";
import { manifest } from "../../platform/paths.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import { chooseRuntime } from "../../sandbox/choose.ts";
import { FOLDERS, type Folder } from "../../sandbox/runtime.ts";
import { BACKUP_LOCK, excludeBackups, type Progress, withInstallation } from "../installation.ts";
import { type AddFile, writeArchive } from "./archive.ts";

interface Options {
  /** Whether the key file goes in, if there is one. */
  key: boolean;
  progress: Progress;
  signal: AbortSignal;
}

/** Taken another way, or of no use on another host. All else is taken, so a new feature's files need no word here. */
const LEFT_OUT = [
  BACKUP_LOCK,
  "server.lock",
  "reserve",
  "incoming",
  "sandboxes",
  "supervisor.mjs",
  "bin",
  "lost+found",
];
const LIVE_OR_UNFINISHED = /^hangar\.db|^master\.key\.|\.part(\.wal)?$/;

/** Writes all of an installation to `target`, or with `-` to stdout, while its server goes on serving. */
export function backup(settings: Settings, target: string, options: Options): Promise<void> {
  const dataDir = settings.HANGAR_DATA_DIR;
  const file = target === "-" ? undefined : resolve(target);
  if (file) checkTarget(file, dataDir);
  else if (process.stdout.isTTY) throw new SetupError("Send the backup to a file or a pipe, not to a terminal.");

  return withInstallation(settings, async (platform) => {
    // Beside the target, since filling the data disk would harm the server.
    const scratch = await mkdtemp(file ? `${file}.part-` : join(tmpdir(), "hangar-backup-"));
    const draft = join(scratch, "archive");
    let unlock = () => {};
    try {
      unlock = excludeBackups(dataDir);
      const output: Writable = file ? createWriteStream(draft, { mode: 0o600, flush: true }) : process.stdout;
      await writeArchive(output, manifest.version, (add) => fill(platform, scratch, add, options));
      if (file) await rename(draft, file);
    } finally {
      unlock();
      await rm(scratch, { recursive: true, force: true });
    }
    options.progress(
      options.key && existsSync(masterKeyFile(dataDir))
        ? "The backup is complete. It holds the master key, so guard it like the secrets themselves."
        : "The backup is complete. It does not hold the master key, and cannot be restored without it.",
    );
  });
}

function checkTarget(file: string, dataDir: string): void {
  if (existsSync(file)) throw new SetupError(`${file} exists already. Name a new file.`);
  if (!existsSync(dirname(file))) throw new SetupError(`There is no folder ${dirname(file)}.`);
  if (file.startsWith(dataDir + sep)) throw new SetupError(`Put the backup outside the data folder, ${dataDir}.`);
}

/** The database comes first, so that whatever it calls done is also in the files that follow. */
async function fill(platform: Platform, scratch: string, add: AddFile, { key, progress, signal }: Options) {
  const { db, settings } = platform;
  const dataDir = settings.HANGAR_DATA_DIR;
  const runtime = await chooseRuntime(platform);
  // The volumes of a sandbox that has lost its container are read through a new one, which needs the image.
  if (runtime.isolates) await runtime.prepare(progress);

  const snapshot = databaseFile(scratch);
  await sql`VACUUM INTO ${snapshot}`.execute(db);
  const agents = (await surveyAgents(db)).filter(({ wanted }) => wanted !== "deleted");
  await add({ path: basename(snapshot) }, snapshot);
  await rm(snapshot);

  for await (const path of filesUnder(dataDir)) {
    signal.throwIfAborted();
    if (key || join(dataDir, path) !== masterKeyFile(dataDir)) await add({ path }, join(dataDir, path)).catch(ifGone);
  }

  const copyOf = (folder: Folder) => join(scratch, `${folder}.tar`);
  for (const [index, agent] of agents.entries()) {
    progress(`Copying agent ${index + 1} of ${agents.length}, ${agent.id}.`);
    // To disk first and compressed later, to keep the freeze short.
    await whileFrozen(db, runtime, agent, async () => {
      for (const folder of FOLDERS) {
        const files = await runtime.exportFolder(agent.sandboxId, folder);
        if (files) await pipeline(files, createWriteStream(copyOf(folder)), { signal });
      }
    });
    for (const folder of FOLDERS.filter((name) => existsSync(copyOf(name)))) {
      await add({ sandboxId: agent.sandboxId, folder }, copyOf(folder));
      await rm(copyOf(folder));
    }
  }
}

/** Follows links, as an operator may have moved a large folder to another disk. */
async function* filesUnder(root: string, folder = ""): AsyncGenerator<string> {
  for (const name of (await readdir(join(root, folder)).catch(ifGone)) ?? []) {
    const path = join(folder, name);
    if (LEFT_OUT.includes(path) || LIVE_OR_UNFINISHED.test(path)) continue;
    const found = await stat(join(root, path)).catch(ifGone);
    if (found?.isDirectory()) yield* filesUnder(root, path);
    else if (found?.isFile()) yield path;
  }
}

/** The server may delete a file between its listing and its turn. */
function ifGone(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT") throw error;
}
