import type { FastifyInstance } from "fastify";
import { z } from "zod";
import { denial } from "../../../accounts/access.ts";
import { findPersona } from "../../../catalog/apps/personas.ts";
import { isAgentId } from "../../../catalog/apps/recipients.ts";
import { chosenEndUser, nameOf } from "../../../runs/end-users.ts";
import type { Services } from "../../services.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    /** The route takes an app's id as it is, and finds the agent itself. */
    callsApps?: boolean;
  }
}

const START_WAIT_MS = 60_000;

const hint = z.string().min(1).max(200).optional().catch(undefined);
const hintsSchema = z.object({ sessionId: hint, runId: hint, askId: hint, user: hint });

/** Lets an app's id, slug or name stand in every path that takes an agent's. */
export function acceptAppIds(
  app: FastifyInstance,
  { db, apps, agents }: Pick<Services, "db" | "apps" | "agents">,
): void {
  app.addHook("preValidation", async ({ caller, params, query, body, routeOptions }) => {
    const path = params as { agentId?: string };
    if (!caller || routeOptions.config.callsApps || path.agentId === undefined || isAgentId(path.agentId)) return;
    if (!(await findPersona(db, caller.organizationId, path.agentId))) return;
    const { sessionId, runId, askId, user } = hintsSchema.parse({ ...Object(body), ...Object(query), ...path });
    const hints = { sessionId, runId, askId, user: nameOf(chosenEndUser(caller, user)) };
    const agent = await apps.locate(caller, path.agentId, hints, !denial(caller, "agents:write"));
    // A failed start is for the route to report: its status and logs must stay readable.
    if (agent.status === "PROVISIONING") await agents.ready(agent, START_WAIT_MS).catch(() => {});
    path.agentId = agent.id;
  });
}
