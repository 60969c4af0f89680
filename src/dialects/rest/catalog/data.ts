import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { documentRoutes } from "./data/documents.ts";
import { knowledgeRoutes } from "./data/knowledge.ts";
import { lakeRoutes } from "./data/lakes.ts";
import { rowRoutes } from "./data/rows.ts";

export async function dataRoutes(app: App, services: Pick<Services, "knowledge" | "lakes">): Promise<void> {
  for (const routes of [knowledgeRoutes, documentRoutes, lakeRoutes, rowRoutes]) routes(app, services);
}
