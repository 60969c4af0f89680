import { z } from "zod";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { deleted } from "../data/schemas.ts";
import { named, viewOfWorkflow, workflowView } from "./views.ts";

const tags = ["Workflows"];

export function workflowRoutes(app: App, { automation: { workflows } }: Pick<Services, "automation">): void {
  app.get(
    "/api/agent/workflows",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List workflows", response: { 200: z.array(workflowView) } },
    },
    async ({ caller }) => (await workflows.list(caller.organizationId)).map(viewOfWorkflow),
  );

  app.get(
    "/api/agent/workflows/:idOrName",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "Read a workflow", params: named, response: { 200: workflowView } },
    },
    async ({ caller, params }) => viewOfWorkflow(await workflows.get(caller.organizationId, params.idOrName)),
  );

  app.delete(
    "/api/agent/workflows/:idOrName",
    {
      config: { access: "catalog:write" },
      schema: { tags, summary: "Delete a workflow, with its runs", params: named, response: { 200: deleted } },
    },
    async ({ caller, params }) => {
      await workflows.remove(caller, await workflows.get(caller.organizationId, params.idOrName));
      return { deleted: true as const };
    },
  );
}
