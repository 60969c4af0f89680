import type { DslFiles } from "../../../catalog/dsl/dsl.ts";
import type { CatalogParts } from "../../../catalog/dsl/import.ts";
import type { Jobs } from "../../../platform/jobs.ts";
import type { ModelServers } from "../../../sandbox/model-servers/servers.ts";
import { createLinks, LINK_MS } from "./download-urls.ts";
import { createDockJobs } from "./jobs.ts";
import { createModelDock, modelIdOf } from "./models/models.ts";
import { createToolDock } from "./tools/tools.ts";
import { createUploadSessions } from "./upload-sessions.ts";

export type Dock = Awaited<ReturnType<typeof createDock>>;
export type DockParts = CatalogParts & { jobs: Jobs; dsl: DslFiles; modelServers: ModelServers };

const TIDYING_MS = 600_000;
const DAY_MS = 86_400_000;

/** Where files, tools and models come in and go out. */
export async function createDock(parts: DockParts) {
  const { settings } = parts;
  const { uploads } = parts.knowledge;
  const jobs = createDockJobs(parts);
  const sessions = createUploadSessions(parts, uploads);
  const models = createModelDock(parts, jobs, sessions);
  parts.jobs.every("clear old uploads, exports and jobs", TIDYING_MS, tidy, { atStart: true });

  async function tidy() {
    await sessions.sweep(async (session) => Boolean(await jobs.openFor(session.organizationId, modelIdOf(session))));
    await uploads.discardExports(Date.now() - LINK_MS);
    await jobs.prune(Date.now() - settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS);
  }

  return {
    jobs,
    sessions,
    models,
    tools: createToolDock(parts, jobs),
    links: await createLinks(parts),
    open: models.open,
  };
}
