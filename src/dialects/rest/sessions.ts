import { z } from "zod";
import { listSessions } from "../../runs/sessions.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { agentParams, id, label, nextCursor, pageQuery, sessionSchema } from "./schemas.ts";
import { agentOf, viewSessions } from "./views.ts";

const tags = ["Messages"];
const params = agentParams.extend({ sessionId: id });

export function sessionRoutes(app: App, services: Pick<Services, "db" | "vault" | "publicUrl" | "runs">): void {
  const { db, runs } = services;

  app.get(
    "/agents/:agentId/sessions",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List sessions, oldest first",
        params: agentParams,
        querystring: pageQuery,
        response: { 200: z.object({ sessions: z.array(sessionSchema), nextCursor }) },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const page = await listSessions(db, agent.id, request.query);
      const { sessions } = await viewSessions(services, request.caller, agent, page.items);
      return { sessions, nextCursor: page.nextCursor };
    },
  );

  app.patch(
    "/agents/:agentId/sessions/:sessionId",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Rename a session",
        params,
        body: z.object({ title: label }),
        response: { 200: z.object({ id, title: z.string() }) },
      },
    },
    async (request) =>
      runs.renameSession((await agentOf(services, request)).id, request.params.sessionId, request.body.title),
  );

  app.delete(
    "/agents/:agentId/sessions/:sessionId",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Delete an idle session, with its runs, messages and links",
        params,
        response: { 200: z.object({ sessionId: id, deleted: z.literal(true) }) },
      },
    },
    async (request) => {
      const { sessionId } = request.params;
      await runs.deleteSession(request.caller, (await agentOf(services, request)).id, sessionId);
      return { sessionId, deleted: true as const };
    },
  );
}
