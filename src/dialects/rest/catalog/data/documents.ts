import { z } from "zod";
import { documentSchema, MAX_FILE_BYTES } from "../../../../catalog/knowledge/schema.ts";
import { metadataOf, type StoredDocument } from "../../../../catalog/knowledge/store.ts";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { baseParams, deleted, integerId, metadata, times, timesOf } from "./schemas.ts";

const tags = ["Knowledge bases"];
const params = baseParams.extend({ documentId: integerId });
const viewSchema = z.object({
  id: z.int(),
  name: z.string(),
  metadata,
  passage_count: z.int(),
  embedded_with: z.string().nullable().describe("The embedding model, once every passage has a vector."),
  ...times,
});

export type DocumentView = z.infer<typeof viewSchema>;

const viewOf = (document: StoredDocument): DocumentView => ({
  id: document.id,
  name: document.name,
  metadata: metadataOf(document),
  passage_count: document.passageCount,
  embedded_with: document.embeddedWith,
  ...timesOf(document),
});

export function documentRoutes(app: App, { knowledge }: Pick<Services, "knowledge">): void {
  app.get(
    "/api/agent/kb/:id/documents",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "List documents",
        params: baseParams,
        response: { 200: z.object({ documents: z.array(viewSchema) }) },
      },
    },
    async ({ caller, params }) => ({
      documents: (await knowledge.documents(caller.organizationId, params.id)).map(viewOf),
    }),
  );

  app.post(
    "/api/agent/kb/:id/documents",
    {
      config: { access: "catalog:write" },
      bodyLimit: MAX_FILE_BYTES,
      schema: {
        tags,
        summary: "Add a document, or replace the one of its name",
        description: "Takes `content`, `fileUrl` or `fileId`, as a document of an import does.",
        params: baseParams,
        body: documentSchema,
        response: { 200: viewSchema.extend({ warnings: z.array(z.string()) }) },
      },
    },
    async ({ caller, params, body }) => {
      const saved = await knowledge.putDocument(caller, params.id, body);
      return { ...viewOf(saved), warnings: saved.warnings };
    },
  );

  app.get(
    "/api/agent/kb/:id/documents/:documentId",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "Read a document, with the text that was found in it",
        params,
        response: { 200: viewSchema.extend({ text: z.string() }) },
      },
    },
    async ({ caller, params }) => {
      const document = await knowledge.document(caller.organizationId, params.id, params.documentId);
      return { ...viewOf(document), text: document.text };
    },
  );

  app.delete(
    "/api/agent/kb/:id/documents/:documentId",
    {
      config: { access: "catalog:write" },
      schema: { tags, summary: "Delete a document", params, response: { 200: deleted } },
    },
    async ({ caller, params }) => {
      await knowledge.deleteDocument(caller, params.id, params.documentId);
      return { deleted: true as const };
    },
  );
}
