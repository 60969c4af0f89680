import { z } from "zod";
import { getAgent } from "../../agents/store.ts";
import { memberLinkToken } from "../../runs/member-links.ts";
import type { App } from "../app.ts";
import { agentParams, id } from "../rest/schemas.ts";
import type { Services } from "../services.ts";

/** Where the console's Open button leads. */
export function openAgentRoutes(app: App, { db, vault }: Pick<Services, "db" | "vault">): void {
  app.get(
    "/agents/:agentId/open",
    {
      config: { access: "agents:write" },
      schema: { hide: true, params: agentParams, querystring: z.object({ sessionId: id.optional() }) },
    },
    async ({ caller, params, query }, reply) => {
      const agent = await getAgent(db, caller.organizationId, params.agentId);
      const token = await memberLinkToken({ db, vault }, caller, agent, query.sessionId ?? null);
      // Relative, since the console may have come from another address than the public one, and may frame only its own.
      return reply.redirect(`../../../../s/${token}`);
    },
  );
}
