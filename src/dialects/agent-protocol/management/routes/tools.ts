import { z } from "zod";
import { title } from "../../../../catalog/tools/schema.ts";
import type { App } from "../../../app.ts";
import { deleted } from "../../../rest/catalog/data/schemas.ts";
import { id, optional } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { flag } from "../../routes/schemas.ts";
import { jobSchema, MAX_WAIT_SECONDS, viewOfJob } from "./jobs.ts";

const tags = ["Tool management"];
const config = { access: "catalog:write" } as const;
const params = z.object({ toolId: id.describe("A tool's id, or its workflow's.") });
const response = { 200: jobSchema };
const files = z.object({ toolDataFileId: id, flowDataFileId: id, envVariablesFileId: optional(id) });

const toolSchema = z.object({
  toolId: id,
  name: z.string(),
  workflowId: z.int().optional().describe("It has one from its first deployment on."),
  deployed: z.boolean(),
  hasDraft: z.boolean().describe("An import waits to be deployed."),
});

const SUMMARIES = {
  export: "Export a tool's newest version as a zip",
  deploy: "Make a tool's newest version the one that is called",
  undeploy: "Refuse calls to a tool",
};

export function toolRoutes(app: App, services: Pick<Services, "management">): void {
  const { tools, jobs } = services.management;

  app.get(
    "/tools",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "List tools, which are workflows with their functions",
        response: { 200: z.object({ tools: z.array(toolSchema) }) },
      },
    },
    async ({ caller }) => ({
      tools: (await tools.list(caller.organizationId)).map(({ id, name, workflow, hasDraft }) => ({
        toolId: id,
        name,
        workflowId: workflow?.id,
        deployed: Boolean(workflow?.deployed),
        hasDraft,
      })),
    }),
  );

  app.post(
    "/tools/import",
    {
      config,
      schema: { tags, summary: "Import a new tool", body: files.extend({ toolName: optional(title) }), response },
    },
    async ({ caller, body }) => viewOfJob(services, await tools.import(caller, body, body.toolName)),
  );

  app.post(
    "/tools/:toolId/import",
    { config, schema: { tags, summary: "Import a new version of a tool", params, body: files, response } },
    async ({ caller, params, body }) => viewOfJob(services, await tools.importInto(caller, params.toolId, body)),
  );

  const body = z
    .object({ isAsync: optional(flag).describe("With false, the reply waits for the job's end.") })
    .nullish();
  for (const verb of ["export", "deploy", "undeploy"] as const) {
    app.post(
      `/tools/:toolId/${verb}`,
      { config, schema: { tags, summary: SUMMARIES[verb], params, body, response } },
      async ({ caller, params, body }) => {
        const job = await tools[verb](caller, params.toolId);
        return viewOfJob(services, body?.isAsync === false ? await jobs.wait(job, MAX_WAIT_SECONDS * 1000) : job);
      },
    );
  }

  app.delete(
    "/tools/:toolId",
    { config, schema: { tags, summary: "Delete a tool, and keep its functions", params, response: { 200: deleted } } },
    async ({ caller, params }) => {
      await tools.remove(caller, params.toolId);
      return { deleted: true as const };
    },
  );
}
