import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { databaseFile } from "../platform/database.ts";
import { SetupError } from "../platform/errors.ts";
import { lockFolder } from "../platform/folder-lock.ts";
import { createLog } from "../platform/log.ts";
import { MIGRATIONS } from "../platform/migrate.ts";
import { openPlatform, type Platform } from "../platform/platform.ts";
import type { Settings } from "../platform/settings.ts";

export type Progress = (line: string) => void;

/** A folder inside the data folder, whose lock the one backup in progress holds. */
export const BACKUP_LOCK = "backup.lock";

export const hasData = ({ HANGAR_DATA_DIR: dataDir }: Settings) => existsSync(databaseFile(dataDir));

/** Opens the data folder, making or migrating it if need be. */
export async function withPlatform<Result>(settings: Settings, task: (platform: Platform) => Promise<Result>) {
  const platform = await openPlatform(settings, createLog("silent"));
  try {
    return await task(platform);
  } finally {
    await platform.db.destroy();
  }
}

/** Opens the data folder as it is, beside a server that may be running on it. */
export function withInstallation<Result>(settings: Settings, task: (platform: Platform) => Promise<Result>) {
  const dataDir = settings.HANGAR_DATA_DIR;
  if (!hasData(settings)) {
    throw new SetupError(`${dataDir} holds no Hangar data. Check HANGAR_DATA_DIR, or start the server once.`);
  }
  // Migrating here would change the tables under an older server.
  if (isOutdated(dataDir)) {
    throw new SetupError(
      `${dataDir} is from an older Hangar. Run this with that version, or restart the server to upgrade the data.`,
    );
  }
  return withPlatform(settings, task);
}

export function readDatabase<Result>(dataDir: string, read: (sqlite: Sqlite.Database) => Result): Result {
  const sqlite = new Sqlite(databaseFile(dataDir), { fileMustExist: true });
  try {
    return read(sqlite);
  } finally {
    sqlite.close();
  }
}

function isOutdated(dataDir: string): boolean {
  const applied = readDatabase(dataDir, (sqlite) => sqlite.prepare("SELECT name FROM migrations").pluck().all());
  return readdirSync(MIGRATIONS).some((name) => name.endsWith(".sql") && !applied.includes(name));
}

/** Takes a folder's lock, or refuses in the caller's words. */
function lock(folder: string, refusal: string): () => void {
  try {
    return lockFolder(folder);
  } catch (error) {
    throw error instanceof SetupError ? new SetupError(refusal) : error;
  }
}

export function isServing(settings: Settings): boolean {
  try {
    if (hasData(settings)) lockFolder(settings.HANGAR_DATA_DIR)();
    return false;
  } catch (error) {
    if (error instanceof SetupError) return true;
    throw error;
  }
}

export const excludeServer = (dataDir: string) =>
  lock(dataDir, `A server is running on ${dataDir}. Stop it first; its agents keep running.`);

export const excludeBackups = (dataDir: string) =>
  lock(join(dataDir, BACKUP_LOCK), `A backup or key rotation of ${dataDir} is in progress. Try again when it is done.`);
