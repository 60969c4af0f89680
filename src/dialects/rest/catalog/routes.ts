import { z } from "zod";
import { reportSchema } from "../../../catalog/dsl/report.ts";
import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { appRoutes } from "./apps.ts";
import { MAX_DSL_BYTES, receiveImport } from "./upload.ts";

const tags = ["Import"];

const IMPORT_BODY = {
  consumes: ["application/json", "multipart/form-data"],
  body: {
    type: "object",
    description: "The file (see /api/dsl/schema), or a form with it in `dsl` and its attachments.",
  },
};

export async function dslRoutes(app: App, services: Pick<Services, "db" | "apps" | "dsl" | "models">): Promise<void> {
  const { dsl } = services;
  appRoutes(app, services);

  await app.register(async (raw: App) => {
    raw.removeContentTypeParser("*");
    raw.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, body: Buffer) => body);
    raw.post(
      "/api/dsl/import",
      {
        bodyLimit: MAX_DSL_BYTES,
        config: { access: "catalog:write", openApi: IMPORT_BODY },
        schema: {
          tags,
          summary: "Import lakes, tools, knowledge bases, apps and workflows",
          description: "Answers 207 if some of them failed, and 400, with nothing changed, if the file is invalid.",
          // Strict, so that a misspelt dryRun cannot turn into a real import.
          querystring: z.strictObject({
            dryRun: z.stringbool().default(false).describe("Check all, and store nothing."),
          }),
          response: { 200: reportSchema, 207: reportSchema },
        },
      },
      async (request, reply) => {
        const { bytes, attachments } = await receiveImport(request);
        const report = await dsl.import(request.caller, bytes, { dryRun: request.query.dryRun, attachments });
        return reply.status(report.errors > 0 ? 207 : 200).send(report);
      },
    );
  });

  app.get(
    "/api/dsl/export",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "Export an app with all that it uses, or the whole catalog",
        description: "The file holds documents and rows, and no user field or secret.",
        querystring: z.object({ app: z.string().min(1).max(300).optional().describe("Its id, slug or name.") }),
      },
    },
    ({ caller, query }) => dsl.export(caller.organizationId, query.app),
  );

  let jsonSchema: object | undefined;
  app.get(
    "/api/dsl/schema",
    { config: { access: "public" }, schema: { tags, summary: "Read the JSON Schema of import files", security: [] } },
    async () => (jsonSchema ??= dsl.jsonSchema()),
  );
}
