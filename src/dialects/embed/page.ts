import { z } from "zod";
import { HangarError } from "../../platform/errors.ts";
import { hasTerminal } from "../../runs/links.ts";
import { readSessions, readSnapshot, readTurns } from "../../runs/snapshot.ts";
import type { App } from "../app.ts";
import { sendPage } from "../http/pages.ts";
import { id } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { allowedOrigins } from "./allowed-origins.ts";
import { type Guard, hasFiles, sessionIn } from "./guard.ts";

/** All that a link's holder learns of the link and its agent. */
export interface LinkInfo {
  agentName: string;
  sessionId: string | null;
  readOnly: boolean;
  files: boolean;
  terminal: boolean;
  /** Whether the agent has a repository. */
  changes: boolean;
  /** An app's FAQs. */
  suggestions?: string[] | undefined;
}

const cursor = z.string().max(100);

export function pageRoutes(
  app: App,
  services: Pick<Services, "db" | "publicUrl" | "agents" | "apps" | "workspace">,
  guard: Guard,
): void {
  const { db, agents, apps, workspace } = services;
  const config = { access: guard.read };

  app.get(
    "",
    {
      config,
      // A dead link gets the page too, which says what is wrong. There is nothing on it to keep from any site.
      errorHandler(error, _, reply) {
        if (!(error instanceof HangarError) || error.status >= 500) throw error;
        return sendPage(services, reply.status(error.status), "session", null);
      },
    },
    async ({ visit }, reply) => {
      agents.wake(visit.agent);
      // A member's own link is for the console, and no other site may frame it.
      const origins = visit.link.admissionId ? [] : await allowedOrigins(db, visit.agent.organizationId);
      // xterm.js writes its styles into the page.
      const beyond = { frames: workspace.previews.frameSource(), inlineStyles: hasTerminal(visit) };
      return sendPage(services, reply, "session", origins && ["'self'", ...origins], beyond);
    },
  );

  app.get(
    "/link",
    { config },
    async ({ visit }): Promise<LinkInfo> => ({
      agentName: visit.agent.name,
      sessionId: visit.link.sessionId,
      readOnly: visit.readOnly,
      files: hasFiles(visit),
      terminal: hasFiles(visit) && hasTerminal(visit),
      changes: hasFiles(visit) && visit.agent.options.repository !== undefined,
      suggestions: (await apps.personaOf(visit.agent))?.faqs,
    }),
  );

  app.get(
    "/snapshot",
    { config, schema: { querystring: z.object({ sessionId: id.optional() }) } },
    ({ visit, query }) => readSnapshot(db, visit, sessionIn(visit, query.sessionId === "new" ? null : query.sessionId)),
  );

  app.get("/turns", { config, schema: { querystring: z.object({ sessionId: id, cursor }) } }, ({ visit, query }) =>
    readTurns(db, visit.agent.id, sessionIn(visit, query.sessionId), query.cursor),
  );

  app.get("/sessions", { config, schema: { querystring: z.object({ cursor }) } }, ({ visit, query }) =>
    readSessions(db, visit, query.cursor),
  );
}
