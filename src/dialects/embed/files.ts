import { z } from "zod";
import { MAX_UPLOAD_BYTES } from "../../agents/files.ts";
import type { App } from "../app.ts";
import { receiveFile, sendDownload } from "../http/files.ts";
import { pageQuery } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import type { Guard } from "./guard.ts";

const ENTRIES_AT_ONCE = 500;

const pathQuery = z.object({ path: z.string() });

export function fileRoutes(app: App, { files }: Pick<Services, "files">, guard: Guard): void {
  const config = { access: guard.readFiles };

  app.get(
    "/files",
    { config, schema: { querystring: pathQuery.extend({ cursor: pageQuery.shape.cursor }) } },
    ({ visit, query }) => files.list(visit.agent, query.path, { limit: ENTRIES_AT_ONCE, cursor: query.cursor }),
  );

  app.get("/file", { config, schema: { querystring: pathQuery } }, async ({ visit, query }, reply) =>
    sendDownload(reply, query.path, await files.read(visit.agent, query.path)),
  );

  app.post("/files", { config: { access: guard.addFiles } }, async (request) => {
    const file = await receiveFile(request, MAX_UPLOAD_BYTES);
    return files.upload(request.visit.agent, file.name, file.content).finally(file.discard);
  });
}
