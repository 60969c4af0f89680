import { setImmediate as breathe } from "node:timers/promises";
import type { Jobs } from "../../platform/jobs.ts";
import type { Outbound } from "../../platform/outbound.ts";
import type { Platform } from "../../platform/platform.ts";
import { createKnowledgeChanges } from "./changes.ts";
import { textOf } from "./editions.ts";
import type { DocumentDefinition, KnowledgeBaseDefinition } from "./schema.ts";
import { search } from "./search/search.ts";
import type { Embedder } from "./search/vectors.ts";
import { createSources } from "./sources.ts";
import { documentsOf, findBase, getBase, getDocument, listBases, metadataOf } from "./store.ts";
import { createUpkeep } from "./upkeep.ts";
import { createUploads } from "./uploads.ts";

export type Knowledge = ReturnType<typeof createKnowledge>;

interface Parts extends Pick<Platform, "db" | "settings" | "log" | "publicUrl"> {
  outbound: Outbound;
  jobs: Jobs;
  embeddings: { embedder: Embedder | undefined; close(): unknown };
}

export function createKnowledge(parts: Parts) {
  const { db, log, embeddings } = parts;
  const { embedder } = embeddings;
  const uploads = createUploads(parts);
  const sources = createSources(parts.outbound, uploads);
  const upkeep = createUpkeep(parts, embedder);
  const { drained, ...changes } = createKnowledgeChanges(db, sources, upkeep);

  const documents = async (organizationId: number, baseId: number) =>
    documentsOf(db, await getBase(db, organizationId, baseId)).execute();

  return {
    ...changes,
    uploads,
    extract: sources.extract,
    documents,
    list: (organizationId: number) => listBases(db, organizationId),
    get: (organizationId: number, id: number) => getBase(db, organizationId, id),
    find: (organizationId: number, key: { id: number } | { name: string }) => findBase(db, organizationId, key),

    /** Bases that are gone, or that are another organization's, are left out. */
    search: (organizationId: number, baseIds: number[], query: string, limit: number) =>
      search({ db, log, embedder }, organizationId, baseIds, query, limit),

    async document(organizationId: number, baseId: number, id: number) {
      const document = await getDocument(db, await getBase(db, organizationId, baseId), id);
      return { ...document, text: await textOf(db, document.editionId) };
    },

    /** Each document is inline, as the text that was read from it, which gives the same passages and pages again. */
    async export(organizationId: number, id: number): Promise<KnowledgeBaseDefinition> {
      const { name, description } = await getBase(db, organizationId, id);
      const inline: DocumentDefinition[] = [];
      for (const document of await documents(organizationId, id)) {
        const content = await textOf(db, document.editionId);
        inline.push({ type: "text", name: document.name, content, metadata: metadataOf(document) });
        await breathe();
      }
      return { name, description, documents: inline };
    },

    open: uploads.open,
    async close() {
      sources.close();
      // Or the work below would wait for the model.
      await Promise.all([upkeep.close(), embeddings.close(), drained()]);
    },
  };
}
