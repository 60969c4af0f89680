import { z } from "zod";
import { samplingSchema } from "../../../../gateway/models/hosted.ts";
import type { App } from "../../../app.ts";
import { deleted } from "../../../rest/catalog/data/schemas.ts";
import { id, iso, label, optional, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { jobSchema, viewOfJob } from "./jobs.ts";

const tags = ["Model management"];
const config = { access: "catalog:write" } as const;
const params = z.object({ modelId: id });
const response = { 200: jobSchema };
const MAX_IGNORED = 20;

const modelSchema = z.object({
  modelId: id,
  name: z.string(),
  architecture: z.string(),
  contextLength: z.number(),
  size: z.int(),
  gatewayModel: z.string().nullable().describe("What agents and apps give as their model, while it is deployed."),
  createdOn: time,
});

const SUMMARIES = { export: "Get a link to a model's file", undeploy: "Stop a model's server" };

export function modelRoutes(app: App, services: Pick<Services, "management">): void {
  const { models } = services.management;

  app.get(
    "/models",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List imported models", response: { 200: z.object({ models: z.array(modelSchema) }) } },
    },
    async ({ caller }) => ({
      models: (await models.list(caller.organizationId)).map((model) => ({
        ...model,
        modelId: model.id,
        gatewayModel: model.deployedAs,
        createdOn: iso(model.createdAt),
      })),
    }),
  );

  app.post(
    "/models/:modelId/deploy",
    {
      config,
      schema: {
        tags,
        summary: "Start a model's server, and offer it through the gateway",
        description: "Other fields, such as those for hardware and scaling, are accepted and reported as ignored.",
        params,
        querystring: z.object({ modelType: z.string().optional().describe("Every GGUF file is deployed alike.") }),
        body: z.looseObject({ name: label, hyperParameters: optional(samplingSchema) }),
        response,
      },
    },
    async ({ caller, params, body: { name, hyperParameters: sampling = {}, ...others } }) => {
      const ignored = Object.keys(others)
        .map((field) => field.slice(0, 100))
        .slice(0, MAX_IGNORED);
      return viewOfJob(services, await models.deploy(caller, params.modelId, { name, sampling, ignored }));
    },
  );

  for (const verb of ["export", "undeploy"] as const) {
    app.post(
      `/models/:modelId/${verb}`,
      { config, schema: { tags, summary: SUMMARIES[verb], params, response } },
      async ({ caller, params }) => viewOfJob(services, await models[verb](caller, params.modelId)),
    );
  }

  app.delete(
    "/models/:modelId",
    { config, schema: { tags, summary: "Delete a model that is not deployed", params, response: { 200: deleted } } },
    async ({ caller, params }) => {
      await models.remove(caller, params.modelId);
      return { deleted: true as const };
    },
  );
}
