import { z } from "zod";
import type { App } from "../../../app.ts";
import { id, iso, nextCursor, pageQuery, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { DOWNLOAD_MS } from "../download-urls.ts";
import { ACTIONS, type ManagementJob, type Result, STATUSES, TYPES } from "../jobs.ts";

export type JobView = z.infer<typeof jobSchema>;

const tags = ["Jobs"];
const config = { access: "catalog:read" } as const;
export const MAX_WAIT_SECONDS = 60;

export const jobSchema = z.object({
  dockStatusId: id,
  _id: id,
  "dock-statusId": id,
  exportJobId: id.optional(),
  toolId: id.optional(),
  modelId: id.optional(),
  name: z.string().describe("Of the tool or model."),
  jobType: z.enum(TYPES),
  action: z.enum(ACTIONS),
  status: z.enum(STATUSES),
  percentageComplete: z.int().describe("100 once it has succeeded, and otherwise 0."),
  response: z.object({ downloadUrl: z.string(), gatewayModel: z.string(), warnings: z.array(z.string()) }).partial(),
  error: z.string().optional().describe("Why it failed."),
  createdOn: time,
  endedOn: time.optional(),
});

export function viewOfJob({ management }: Pick<Services, "management">, job: ManagementJob): JobView {
  const { id, organizationId, type, action, status, subjectId, endedAt } = job;
  const { fileId, gatewayModel, warnings = [] }: Result = JSON.parse(job.result);
  const isFresh = endedAt !== null && endedAt + DOWNLOAD_MS > Date.now();
  return {
    dockStatusId: id,
    _id: id,
    "dock-statusId": id,
    ...(action === "EXPORT" && { exportJobId: id }),
    ...(type === "TOOLS" ? { toolId: subjectId } : { modelId: subjectId }),
    name: job.subjectName,
    jobType: type,
    action,
    status,
    percentageComplete: status === "SUCCESS" ? 100 : 0,
    response: {
      downloadUrl:
        fileId && isFresh ? management.downloadUrls.urlOf({ id: fileId, organizationId }, endedAt) : undefined,
      gatewayModel,
      warnings: warnings.length > 0 ? warnings : undefined,
    },
    error: job.error ?? undefined,
    createdOn: iso(job.createdAt),
    endedOn: endedAt === null ? undefined : iso(endedAt),
  };
}

export function jobRoutes(app: App, services: Pick<Services, "management">): void {
  const { jobs } = services.management;

  app.get(
    "/dock-status",
    {
      config,
      schema: {
        tags,
        summary: "List the jobs of tools and models, newest first",
        querystring: pageQuery,
        response: { 200: z.object({ jobs: z.array(jobSchema), nextCursor }) },
      },
    },
    async ({ caller, query }) => {
      const { items, nextCursor } = await jobs.list(caller.organizationId, query);
      return { jobs: items.map((job) => viewOfJob(services, job)), nextCursor };
    },
  );

  app.get(
    "/dock-status/:dockStatusId",
    {
      config,
      schema: {
        tags,
        summary: "Read a job",
        params: z.object({ dockStatusId: id }),
        querystring: z.object({
          wait: z.coerce.number().min(0).max(MAX_WAIT_SECONDS).default(0).describe("Seconds to wait for its end."),
        }),
        response: { 200: jobSchema },
      },
    },
    async ({ caller: { organizationId }, params, query }) =>
      viewOfJob(services, await jobs.wait({ organizationId, id: params.dockStatusId }, query.wait * 1000)),
  );
}
