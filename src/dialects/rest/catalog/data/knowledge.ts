import { z } from "zod";
import { knowledgeBaseSchema } from "../../../../catalog/knowledge/schema.ts";
import { MAX_QUERY_CHARACTERS, MAX_RESULTS } from "../../../../catalog/knowledge/search/search.ts";
import type { KnowledgeBase } from "../../../../catalog/knowledge/store.ts";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { optional } from "../../schemas.ts";
import { baseParams, deleted, metadata, times, timesOf } from "./schemas.ts";

const tags = ["Knowledge bases"];
const baseSchema = z.object({ id: z.int(), name: z.string(), description: z.string(), ...times });
const listedSchema = baseSchema.extend({ document_count: z.int() });
const resultSchema = z.object({
  document: z.string(),
  page: z.int().nullable(),
  text: z.string(),
  score: z.number().describe("From 0 to 1, by rank."),
  metadata,
});

export type BaseView = z.infer<typeof baseSchema>;
export type ListedBaseView = z.infer<typeof listedSchema>;
export type ResultView = z.infer<typeof resultSchema>;

const viewOf = (base: KnowledgeBase): BaseView => ({ ...base, ...timesOf(base) });

export function knowledgeRoutes(app: App, { knowledge }: Pick<Services, "knowledge">): void {
  app.get(
    "/api/agent/kb",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "List knowledge bases",
        response: { 200: z.object({ knowledgeBases: z.array(listedSchema) }) },
      },
    },
    async ({ caller }) => {
      const bases = await knowledge.list(caller.organizationId);
      return { knowledgeBases: bases.map((base) => ({ ...viewOf(base), document_count: base.documentCount ?? 0 })) };
    },
  );

  app.post(
    "/api/agent/kb",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Create an empty knowledge base",
        body: knowledgeBaseSchema.omit({ documents: true }),
        response: { 200: baseSchema },
      },
    },
    async ({ caller, body }) => viewOf(await knowledge.create(caller, body.name, body.description)),
  );

  app.get(
    "/api/agent/kb/:id",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "Read a knowledge base", params: baseParams, response: { 200: baseSchema } },
    },
    async ({ caller, params }) => viewOf(await knowledge.get(caller.organizationId, params.id)),
  );

  app.delete(
    "/api/agent/kb/:id",
    {
      config: { access: "catalog:write" },
      schema: { tags, summary: "Delete a knowledge base", params: baseParams, response: { 200: deleted } },
    },
    async ({ caller, params }) => {
      await knowledge.delete(caller, params.id);
      return { deleted: true as const };
    },
  );

  app.post(
    "/api/agent/kb/:id/search",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "Search a knowledge base",
        params: baseParams,
        body: z.object({
          query: z.string().trim().min(1).max(MAX_QUERY_CHARACTERS),
          limit: optional(z.int().min(1).max(MAX_RESULTS)),
        }),
        response: { 200: z.object({ results: z.array(resultSchema) }) },
      },
    },
    async ({ caller: { organizationId }, params, body: { query, limit = 10 } }) => {
      const { id } = await knowledge.get(organizationId, params.id);
      return { results: await knowledge.search(organizationId, [id], query, limit) };
    },
  );
}
