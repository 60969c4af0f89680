import { z } from "zod";
import { portSchema } from "../../../workspace/previews/previews.ts";
import { revokePreview } from "../../../workspace/previews/store.ts";
import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { agentParams, id } from "../schemas.ts";
import { agentOf } from "../views.ts";

const PATH = "/agents/:agentId/previews";

const tags = ["Workspace"];
// For the list too: whoever has a preview's URL can send the agent's server anything.
const config = { access: "agents:write" } as const;

const previewSchema = z.object({ id, port: z.int(), url: z.string() });

export function previewRoutes(app: App, services: Services): void {
  const { previews } = services.workspace;

  app.get(
    "/agents/:agentId/ports",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List the ports that the agent's programs listen on",
        params: agentParams,
        response: { 200: z.object({ ports: z.array(z.int()) }) },
      },
    },
    async (request) => ({ ports: await previews.ports(await agentOf(services, request)) }),
  );

  app.post(
    PATH,
    {
      config,
      schema: {
        tags,
        summary: "Get a URL for a port in the sandbox",
        description: "Anyone who has the URL can open it. A port keeps its URL until that is revoked.",
        params: agentParams,
        body: z.strictObject({ port: portSchema }),
        response: { 200: previewSchema },
      },
    },
    async (request) => previews.create(request.caller, await agentOf(services, request), request.body.port),
  );

  app.get(
    PATH,
    {
      config,
      schema: {
        tags,
        summary: "List an agent's previews",
        params: agentParams,
        response: { 200: z.object({ previews: z.array(previewSchema) }) },
      },
    },
    async (request) => ({ previews: await previews.list(await agentOf(services, request)) }),
  );

  app.delete(
    `${PATH}/:previewId`,
    {
      config,
      schema: {
        tags,
        summary: "Revoke a preview",
        params: agentParams.extend({ previewId: id }),
        response: { 200: z.object({ deleted: z.literal(true) }) },
      },
    },
    async (request) => {
      await revokePreview(services.db, request.caller, await agentOf(services, request), request.params.previewId);
      return { deleted: true as const };
    },
  );
}
