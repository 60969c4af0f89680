import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { forbidden } from "../../platform/errors.ts";
import { hasTerminal } from "../../runs/links.ts";
import { portSchema } from "../../workspace/previews/previews.ts";
import type { App } from "../app.ts";
import { needsWebSocket, serveTerminal, sizeQuery } from "../rest/workspace/terminal.ts";
import type { Services } from "../services.ts";
import type { Guard } from "./guard.ts";
import type { Watchers } from "./watchers.ts";

/** What the Changes, Preview and Terminal tabs call. */
export function workspaceRoutes(
  app: App,
  services: Pick<Services, "workspace">,
  guard: Guard,
  watchers: Watchers,
): void {
  const { git, previews } = services.workspace;

  app.get("/diff", { config: { access: guard.readFiles } }, ({ visit }) => git.diff(visit.agent, "base"));

  app.get("/ports", { config: { access: guard.writeFiles } }, ({ visit }) => previews.ports(visit.agent));

  app.post(
    "/previews",
    { config: { access: guard.writeFiles }, schema: { body: z.object({ port: portSchema }) } },
    ({ visit, body }) => previews.create(visit.actor, visit.agent, body.port, visit.link.id),
  );

  async function access(request: FastifyRequest, reply: FastifyReply) {
    await guard.writeFiles(request, reply);
    if (!hasTerminal(request.visit)) throw forbidden("link_without_terminal", "This link was made without a terminal.");
  }

  app.route({
    method: "GET",
    url: "/terminal",
    exposeHeadRoute: false,
    config: { access },
    schema: { querystring: sizeQuery },
    handler: needsWebSocket,
    wsHandler(socket, request) {
      const { visit } = request;
      const closed = new AbortController();
      socket.once("close", () => closed.abort());
      watchers.add(visit, closed.signal).addEventListener("abort", () => socket.terminate());
      return serveTerminal(services, socket, request, visit.actor, visit.agent);
    },
  });
}
