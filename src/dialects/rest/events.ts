import { z } from "zod";
import { eventsOfRun, startOfRun } from "../../runs/follow.ts";
import { getRun } from "../../runs/store.ts";
import type { App } from "../app.ts";
import { type Source, sendEventStream, sendOverSocket } from "../http/streams.ts";
import type { Services } from "../services.ts";
import { agentParams, id } from "./schemas.ts";
import { agentOf } from "./views.ts";

const eventId = z.coerce.number("expected an event's id").int().min(0);

export function eventRoutes(app: App, services: Pick<Services, "db" | "runs">): void {
  const { feeds } = services.runs;
  const sources = new WeakMap<object, Source>();
  const sourceOf = (request: object) => sources.get(request) as Source;

  app.route({
    method: "GET",
    url: "/agents/:agentId/events",
    exposeHeadRoute: false,
    config: { access: "agents:read" },
    schema: {
      tags: ["Messages"],
      summary: "Follow an agent's events",
      description:
        "As server-sent events, or over a WebSocket. Without `after` or `Last-Event-ID` it starts at the oldest event kept.",
      produces: ["text/event-stream"],
      params: agentParams,
      querystring: z.object({
        after: eventId.optional(),
        runId: id.optional().describe("Only this run's events, from run.queued to run.finished."),
      }),
      headers: z.looseObject({ "last-event-id": eventId.optional() }),
    },
    // Before a WebSocket's upgrade, while a refusal can still be an HTTP status.
    async preHandler(request) {
      const agent = await agentOf(services, request);
      const { runId } = request.query;
      const run = runId === undefined ? undefined : await getRun(services.db, agent.id, runId);
      // A browser reconnects with its first URL and a newer header.
      const after =
        request.headers["last-event-id"] ?? request.query.after ?? (run ? await startOfRun(services.db, run) : 0);
      await feeds.requireResumable(agent.id, after);
      const all: Source = (signal) => feeds.follow(agent.id, after, signal);
      sources.set(request, run ? (signal) => eventsOfRun(all(signal), run.id) : all);
    },
    handler: (request, reply) => sendEventStream(reply, sourceOf(request), request.recheckAccess),
    wsHandler: (socket, request) => sendOverSocket(socket, sourceOf(request), request.recheckAccess),
  });
}
