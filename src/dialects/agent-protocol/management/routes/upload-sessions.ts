import { z } from "zod";
import type { App } from "../../../app.ts";
import { FILE_BODY, receiveFile } from "../../../http/files.ts";
import { deleted } from "../../../rest/catalog/data/schemas.ts";
import { id, iso, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { MAX_CHUNK_BYTES } from "../chunks.ts";
import { modelIdOf } from "../models/models.ts";
import { fileSchema, viewOfFile } from "./files.ts";
import { jobSchema, viewOfJob } from "./jobs.ts";

const tags = ["Files"];
const config = { access: "catalog:write" } as const;
const params = z.object({ sessionId: id });
const MAX_CHUNKS = 10_000;
const MODEL = "model";

const CHUNK_BODY = {
  ...FILE_BODY,
  body: {
    type: "object",
    properties: { ...FILE_BODY.body.properties, chunkNumber: { type: "integer", minimum: 0 } },
    required: ["file", "chunkNumber"],
  },
};

const startSchema = z.object({
  fileContext: z.string().trim().toLowerCase().min(1).max(100).describe('"model" makes the file a model.'),
  totalChunks: z.coerce.number().int().min(1).max(MAX_CHUNKS),
  fileExtension: z.string().regex(/^\.?[\w.-]{0,20}$/, "Must be an ending such as gguf"),
  fileName: z.string().trim().min(1).max(230),
  fileSize: z.coerce.number().int().min(1).describe("In bytes."),
});

function nameOf({ fileName, fileExtension }: z.infer<typeof startSchema>): string {
  const ending = fileExtension.replace(/^\.?(?=.)/, ".");
  return fileName.toLowerCase().endsWith(ending.toLowerCase()) ? fileName : fileName + ending;
}

export function uploadSessionRoutes(app: App, services: Pick<Services, "management">): void {
  const { sessions, models } = services.management;

  app.post(
    "/files/session/start",
    {
      config,
      schema: {
        tags,
        summary: "Start an upload in chunks",
        body: startSchema,
        response: { 200: z.object({ sessionId: id, expirationDate: time, modelId: id.optional() }) },
      },
    },
    async ({ caller, body }) => {
      const { fileContext: context, fileSize: size, totalChunks } = body;
      const session = await sessions.start(caller.organizationId, { context, name: nameOf(body), size, totalChunks });
      const modelId = context === MODEL ? modelIdOf(session) : undefined;
      return { sessionId: session.id, expirationDate: iso(session.expiresAt), modelId };
    },
  );

  app.post(
    "/files/session/:sessionId",
    {
      config: { ...config, openApi: CHUNK_BODY },
      schema: {
        tags,
        summary: "Send a chunk",
        description: "In any order. A chunk that is sent again replaces the first.",
        params,
        response: { 200: z.object({ chunkNumber: z.int(), sessionId: id }) },
      },
    },
    async (request) => {
      const session = await sessions.get(request.caller.organizationId, request.params.sessionId);
      const { content, field, discard } = await receiveFile(request, MAX_CHUNK_BYTES);
      const chunkNumber = await sessions.put(session, { content, number: () => field("chunkNumber") }).finally(discard);
      return { chunkNumber, sessionId: session.id };
    },
  );

  app.post(
    "/files/session/:sessionId/complete",
    {
      config,
      schema: {
        tags,
        summary: "Join the chunks into a file, or start a model's import",
        params,
        response: { 200: z.union([fileSchema, jobSchema]) },
      },
    },
    async ({ caller, params }) => {
      const session = await sessions.get(caller.organizationId, params.sessionId);
      return session.context === MODEL
        ? viewOfJob(services, await models.import(caller, session))
        : viewOfFile(services, await sessions.toFile(caller, session));
    },
  );

  app.delete(
    "/files/session/:sessionId",
    { config, schema: { tags, summary: "Give up an unfinished upload", params, response: { 200: deleted } } },
    async ({ caller, params }) => {
      await sessions.cancel(await sessions.get(caller.organizationId, params.sessionId));
      return { deleted: true as const };
    },
  );
}
