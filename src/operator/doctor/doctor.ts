import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { countByStatus } from "../../agents/store.ts";
import type { Platform } from "../../platform/platform.ts";
import { type Environment, readSettings, type Settings } from "../../platform/settings.ts";
import { hasData, withInstallation, withPlatform } from "../installation.ts";
import { checkDatabase, checkFolder } from "./data.ts";
import { attempt, type Finding, ok, problem, warning } from "./finding.ts";
import { checkModels } from "./models.ts";
import { checkProxies } from "./proxy.ts";
import { checkRuntime } from "./runtime.ts";
import { checkServer } from "./server.ts";

/** Examines an installation, whether or not its server runs or has ever run. */
export function examine(environment: Environment): Promise<Finding[]> {
  return attempt("Settings", async () => {
    const settings = readSettings(environment);
    return [
      ok("Settings", "All are valid."),
      ...(await attempt("Data folder", () => checkFolder(settings))),
      ...(await attempt("Server", () => checkServer(settings))),
      ...(await checkProxies(settings)),
      ...(await checkInstallation(settings)),
    ];
  });
}

export const report = (findings: Finding[]) =>
  findings
    .map(
      ({ level, subject, text }) =>
        `${(level === "ok" ? level : level.toUpperCase()).padEnd(9)}${subject.padEnd(13)}${text}`,
    )
    .join("\n");

async function checkInstallation(settings: Settings): Promise<Finding[]> {
  if (!hasData(settings)) return withoutData(settings);
  const database = await attempt("Database", () => checkDatabase(settings));
  if (database.some(({ level }) => level === "problem")) return [...database, ...(await withoutData(settings))];
  try {
    return await withInstallation(settings, async (platform) => [
      ...database,
      ok("Master key", "It opens this data."),
      ...(await checkServices(platform)),
      ...(await checkAgents(platform)),
    ]);
  } catch (error) {
    const { message } = error as Error;
    return [problem(/key/i.test(message) ? "Master key" : "Database", message), ...(await withoutData(settings))];
  }
}

/** The engine and the models can be examined all the same, from a folder that is thrown away. */
async function withoutData(settings: Settings): Promise<Finding[]> {
  const scratch = await mkdtemp(join(tmpdir(), "hangar-doctor-"));
  try {
    return await attempt("Master key", () => withPlatform({ ...settings, HANGAR_DATA_DIR: scratch }, checkServices));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

const checkServices = async (platform: Platform) => [
  ...(await attempt("Runtime", () => checkRuntime(platform))),
  ...(await attempt("Models", () => checkModels(platform))),
];

async function checkAgents({ db }: Pick<Platform, "db">): Promise<Finding[]> {
  const counts = await countByStatus(db);
  const text = `${counts.map(({ status, count }) => `${count} ${status}`).join(", ") || "None"}.`;
  return counts.some(({ status }) => status === "ERROR")
    ? [warning("Agents", `${text} GET /api/v1/agents?status=ERROR gives each one's cause. A restart recovers most.`)]
    : [ok("Agents", text)];
}
