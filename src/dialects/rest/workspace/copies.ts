import { z } from "zod";
import { seedFor } from "../../../accounts/idempotency.ts";
import { idFrom } from "../../../platform/ids.ts";
import { archive, fork } from "../../../workspace/copies.ts";
import type { App } from "../../app.ts";
import { sendDownload } from "../../http/files.ts";
import type { Services } from "../../services.ts";
import { CREATE_WAIT_MS } from "../agents.ts";
import { agentParams, agentSchema, idempotencyHeaders, label, optional } from "../schemas.ts";
import { agentOf, viewAgent } from "../views.ts";

const tags = ["Workspace"];

export function copyRoutes(app: App, services: Services): void {
  for (const [verb, summary] of [
    ["fork", "Start a new agent from this one's files and sessions"],
    ["snapshot", "Keep this agent's files and sessions as a stopped agent, to fork later"],
  ]) {
    app.post(
      `/agents/:agentId/${verb}`,
      {
        config: { access: "agents:write" },
        schema: {
          tags,
          summary,
          params: agentParams,
          headers: idempotencyHeaders,
          body: z.strictObject({ name: optional(label) }).nullish(),
          response: { 200: agentSchema },
        },
      },
      async (request) => {
        const { caller, headers, body } = request;
        const source = await agentOf(services, request);
        const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], [
          verb,
          source.id,
          body,
        ]);
        const wanted = { id: idFrom("agt", seed), name: body?.name, stopped: verb === "snapshot" };
        const agent = await fork(services, caller, source, wanted);
        return viewAgent(services, caller, await services.agents.ready(agent, CREATE_WAIT_MS));
      },
    );
  }

  app.get(
    "/agents/:agentId/archive",
    {
      config: { access: "agents:read" },
      exposeHeadRoute: false,
      schema: {
        tags,
        summary: "Download the workspace as a .tar.gz",
        produces: ["application/gzip"],
        params: agentParams,
      },
    },
    async (request, reply) => {
      const agent = await agentOf(services, request);
      return sendDownload(reply, `${agent.id}.tar.gz`, await archive(services, agent), "application/gzip");
    },
  );
}
