import { z } from "zod";
import { MAX_UPLOAD_BYTES } from "../../agents/files.ts";
import { fileEntrySchema } from "../../sandbox/link/protocol.ts";
import type { App } from "../app.ts";
import { FILE_BODY, receiveFile, sendDownload } from "../http/files.ts";
import type { Services } from "../services.ts";
import { agentParams, id, limit, nextCursor, pageQuery } from "./schemas.ts";
import { agentOf } from "./views.ts";

const tags = ["Files"];
const fileParams = agentParams.extend({ "*": z.string().describe("A path under /workspace.") });

/** A listing's `path` can be appended to the route as it is, with or without its first slash. */
const pathIn = (params: { "*": string }) => `/${params["*"].replace(/^\/+/, "")}`;

export function fileRoutes(app: App, services: Pick<Services, "db" | "files">): void {
  const { files } = services;

  app.post(
    "/agents/:agentId/files",
    {
      config: { access: "agents:write", openApi: FILE_BODY },
      schema: {
        tags,
        summary: "Upload a file to /workspace/uploads",
        description: "At most 50 MB a file, and 100 MB an agent. The same name replaces the file.",
        params: agentParams,
        response: { 200: z.object({ agentId: id, filename: z.string(), path: z.string(), size: z.int() }) },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const file = await receiveFile(request, MAX_UPLOAD_BYTES);
      const { name, path, size } = await files.upload(agent, file.name, file.content).finally(file.discard);
      return { agentId: agent.id, filename: name, path, size };
    },
  );

  app.get(
    "/agents/:agentId/files",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List a folder",
        params: agentParams,
        querystring: pageQuery.extend({ path: z.string().default("/workspace"), limit: limit.default(1000) }),
        response: { 200: z.object({ files: z.array(fileEntrySchema), nextCursor }) },
      },
    },
    async (request) => {
      const page = await files.list(await agentOf(services, request), request.query.path, request.query);
      return { files: page.items, nextCursor: page.nextCursor };
    },
  );

  app.get(
    "/agents/:agentId/files/*",
    {
      config: { access: "agents:read" },
      schema: { tags, summary: "Download a file", produces: ["application/octet-stream"], params: fileParams },
    },
    async (request, reply) => {
      const path = pathIn(request.params);
      return sendDownload(reply, path, await files.read(await agentOf(services, request), path));
    },
  );

  app.delete(
    "/agents/:agentId/files/*",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Delete a file or a folder",
        params: fileParams,
        response: { 200: z.object({ deleted: z.literal(true) }) },
      },
    },
    async (request) => {
      await files.delete(await agentOf(services, request), pathIn(request.params));
      return { deleted: true as const };
    },
  );
}
