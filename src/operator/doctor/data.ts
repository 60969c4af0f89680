import { accessSync, constants, existsSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { databaseFile } from "../../platform/database.ts";
import { messageOf } from "../../platform/errors.ts";
import { masterKeyFile } from "../../platform/master-key.ts";
import type { Settings } from "../../platform/settings.ts";
import { hasData, readDatabase } from "../installation.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";
import { schemaDifferences } from "./schema.ts";

const SUBJECT = "Data folder";
const LOW_MB = 1024;
const FULL_MB = 16;
const NAMED_DIFFERENCES = 5;
const RESTORE = "Restore a backup: hangar restore FILE";

const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

export function checkFolder(settings: Settings): Finding[] {
  const dataDir = settings.HANGAR_DATA_DIR;
  const folder = nearestExisting(dataDir);
  if (!statSync(folder).isDirectory()) return [problem(SUBJECT, `${folder} is a file. Set another HANGAR_DATA_DIR.`)];
  try {
    accessSync(folder, constants.W_OK);
  } catch {
    return [problem(SUBJECT, `This user cannot write to ${folder}. Change its owner, or set another HANGAR_DATA_DIR.`)];
  }

  const { bavail, bsize } = statfsSync(folder);
  const freeMb = Math.floor((bavail * bsize) / 2 ** 20);
  const text = `${dataDir} has ${hasData(settings) ? "" : "no data yet, and "}${freeMb} MB free.`;
  const space =
    freeMb >= LOW_MB
      ? ok(SUBJECT, text)
      : (freeMb < FULL_MB ? problem : warning)(SUBJECT, `${text} Make room, or lower HANGAR_EVENT_RETENTION_DAYS.`);

  const key = masterKeyFile(dataDir);
  const exposed = existsSync(key) && (statSync(key).mode & 0o077) !== 0;
  return exposed ? [space, warning("Master key", `Other users may read it. Run: chmod 600 ${key}`)] : [space];
}

export function checkDatabase({ HANGAR_DATA_DIR: dataDir }: Settings): Finding[] {
  const verdict = integrityOf(dataDir);
  const file = databaseFile(dataDir);
  if (verdict !== "ok") return [problem("Database", `${file} is damaged (${verdict}). ${RESTORE}`)];

  const differences = readDatabase(dataDir, schemaDifferences);
  if (differences.length === 0) return [ok("Database", "It is intact.")];
  const more = differences.length - NAMED_DIFFERENCES;
  const named = differences.slice(0, NAMED_DIFFERENCES).join(", ") + (more > 0 ? `, and ${more} more` : "");
  return [problem("Database", `${file} is not what its migrations give: ${named}. ${RESTORE}, or undo that change.`)];
}

function integrityOf(dataDir: string): string {
  try {
    return readDatabase(dataDir, (sqlite) => String(sqlite.pragma("quick_check(1)", { simple: true })));
  } catch (error) {
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(Object(error).code)) return messageOf(error);
    throw error;
  }
}
