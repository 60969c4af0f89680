import { z } from "zod";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { deleted } from "../data/schemas.ts";
import { named, toolView, values, viewOfTool } from "./views.ts";

const tags = ["Tools"];

export function toolRoutes(app: App, services: Pick<Services, "automation" | "tools">): void {
  const { tools } = services;

  app.get(
    "/api/agent/tools",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List tools", response: { 200: z.array(toolView) } },
    },
    async ({ caller }) =>
      Promise.all((await tools.list(caller.organizationId)).map((tool) => viewOfTool(services, tool))),
  );

  app.get(
    "/api/agent/tools/:idOrName",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "Read a tool", params: named, response: { 200: toolView } },
    },
    async ({ caller, params }) => viewOfTool(services, await tools.get(caller.organizationId, params.idOrName)),
  );

  app.put(
    "/api/agent/tools/:idOrName/user-fields",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Set the user fields of a whole tool",
        description: "Each function and trigger takes the values that it declares. Null clears a value.",
        params: named,
        body: values,
        response: { 200: toolView },
      },
    },
    async ({ caller, params, body }) => {
      const tool = await tools.get(caller.organizationId, params.idOrName);
      await tools.setUserFields(caller, tool, body);
      return viewOfTool(services, tool);
    },
  );

  app.delete(
    "/api/agent/tools/:idOrName",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Delete a tool, with its user fields and triggers",
        params: named,
        response: { 200: deleted },
      },
    },
    async ({ caller, params }) => {
      await tools.remove(caller, params.idOrName);
      return { deleted: true as const };
    },
  );
}
