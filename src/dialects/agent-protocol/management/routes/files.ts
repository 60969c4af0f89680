import { createReadStream } from "node:fs";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { MAX_FILE_BYTES } from "../../../../catalog/knowledge/schema.ts";
import type { Upload } from "../../../../catalog/knowledge/uploads.ts";
import { notFound } from "../../../../platform/errors.ts";
import type { App } from "../../../app.ts";
import { FILE_BODY, receiveFile, sendDownload } from "../../../http/files.ts";
import { deleted } from "../../../rest/catalog/data/schemas.ts";
import { id, iso, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";

const tags = ["Files"];
const params = z.object({ fileId: id });
const produces = ["application/octet-stream"];

export const fileSchema = z.object({
  fileId: id,
  url: z.string().describe("Whoever has it can download the file, for a day."),
  name: z.string(),
  size: z.int(),
  created_at: time,
});

export const viewOfFile = ({ management }: Pick<Services, "management">, file: Upload) => ({
  fileId: file.id,
  url: management.downloadUrls.urlOf(file),
  name: file.name,
  size: file.size,
  created_at: iso(file.createdAt),
});

const send = (reply: FastifyReply, { name, path, size }: Upload & { path: string }) =>
  sendDownload(reply.header("content-length", size), name, createReadStream(path));

export function fileRoutes(app: App, services: Pick<Services, "knowledge" | "management">): void {
  const { uploads } = services.knowledge;
  const ownerOf = ({ params, query }: FastifyRequest) =>
    services.management.downloadUrls.check(Object(params).fileId, String(Object(query).token));

  app.post(
    "/files",
    {
      config: { access: "catalog:write", openApi: FILE_BODY },
      schema: { tags, summary: "Upload a file in one request", response: { 200: fileSchema } },
    },
    async (request) => {
      const file = await receiveFile(request, MAX_FILE_BYTES);
      return viewOfFile(services, await uploads.add(request.caller, file.name, file.content).finally(file.discard));
    },
  );

  app.get(
    "/files",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List uploaded files", response: { 200: z.object({ files: z.array(fileSchema) }) } },
    },
    async ({ caller }) => ({
      files: (await uploads.list(caller.organizationId)).map((file) => viewOfFile(services, file)),
    }),
  );

  app.get(
    "/files/:fileId",
    { config: { access: "catalog:read" }, schema: { tags, summary: "Download an uploaded file", produces, params } },
    async ({ caller, params }, reply) => send(reply, await uploads.get(caller.organizationId, params.fileId)),
  );

  app.get(
    "/downloads/:fileId",
    {
      config: { access: async (request) => void ownerOf(request) },
      schema: {
        tags,
        summary: "Download a file or an export by its signed URL",
        security: [],
        produces,
        params,
        querystring: z.object({ token: z.string() }),
      },
    },
    async (request, reply) => {
      const file = await uploads.find(ownerOf(request), request.params.fileId);
      if (!file) throw notFound("file", request.params.fileId);
      return send(reply, file);
    },
  );

  app.delete(
    "/files/:fileId",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Delete an uploaded file",
        description: "The documents and tools that were read from it stay.",
        params,
        response: { 200: deleted },
      },
    },
    async ({ caller, params }) => {
      await uploads.delete(caller, params.fileId);
      return { deleted: true as const };
    },
  );
}
