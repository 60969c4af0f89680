import type { DslFiles } from "../../../catalog/dsl/dsl.ts";
import type { CatalogParts } from "../../../catalog/dsl/import.ts";
import type { Jobs } from "../../../platform/jobs.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { ModelServers } from "../../../sandbox/model-servers/servers.ts";
import { createDownloadUrls, DOWNLOAD_MS } from "./download-urls.ts";
import { createManagementJobs } from "./jobs.ts";
import { createModelHosting, modelIdOf } from "./models/models.ts";
import { createToolTransfers } from "./tools/tools.ts";
import { createUploadSessions } from "./upload-sessions.ts";

export type Management = Awaited<ReturnType<typeof createManagement>>;
export type ManagementParts = CatalogParts &
  Pick<Platform, "vault" | "settings" | "log" | "publicUrl"> & {
    jobs: Jobs;
    dsl: DslFiles;
    modelServers: ModelServers;
  };

const TIDYING_MS = 600_000;
const DAY_MS = 86_400_000;

/** The management API: uploads, importing and exporting tools, and hosting models. */
export async function createManagement(parts: ManagementParts) {
  const { settings } = parts;
  const { uploads } = parts.knowledge;
  const jobs = createManagementJobs(parts);
  const sessions = createUploadSessions(parts, uploads);
  const models = createModelHosting(parts, jobs, sessions);
  parts.jobs.every("clear old uploads, exports and jobs", TIDYING_MS, tidy, { atStart: true });

  async function tidy() {
    await sessions.sweep(async (session) => Boolean(await jobs.openFor(session.organizationId, modelIdOf(session))));
    await uploads.discardExports(Date.now() - DOWNLOAD_MS);
    await jobs.prune(Date.now() - settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS);
  }

  return {
    jobs,
    sessions,
    models,
    tools: createToolTransfers(parts, jobs),
    downloadUrls: await createDownloadUrls(parts),
    open: models.open,
  };
}
