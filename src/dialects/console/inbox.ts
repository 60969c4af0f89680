import { z } from "zod";
import { listInbox } from "../../runs/inbox.ts";
import type { App } from "../app.ts";
import { nextCursor, pageQuery } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { inboxAskSchema } from "./schemas.ts";

export function inboxRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.get(
    "/asks",
    {
      config: { access: "agents:read" },
      schema: {
        tags: ["Permissions and questions"],
        summary: "List the pending permission requests and questions of all agents, oldest first",
        querystring: pageQuery,
        response: { 200: z.object({ asks: z.array(inboxAskSchema), total: z.int(), nextCursor }) },
      },
    },
    ({ caller, query }) => listInbox(db, caller.organizationId, query),
  );
}
