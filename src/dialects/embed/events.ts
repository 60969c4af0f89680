import { z } from "zod";
import type { StoredEvent } from "../../runs/events.ts";
import { openPageLink, type PageLink } from "../../runs/links.ts";
import type { App } from "../app.ts";
import { sendEventStream, whenClosed } from "../http/streams.ts";
import { id } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { type Guard, sessionIn, tokenOf } from "./guard.ts";
import type { Watchers } from "./watchers.ts";

const querystring = z.object({ after: z.coerce.number().int().min(0), sessionId: id.optional() });

/** What a page gets of an event: all of the session that it shows, and of the link's other sessions only their state. */
function shown(event: StoredEvent, link: PageLink, viewed: string | undefined): StoredEvent[] {
  if (event.type === "agent.status") {
    // The error is for the operator: it can quote the sandbox's log.
    const { data, ...head } = JSON.parse(event.json);
    return [{ ...event, json: JSON.stringify({ ...head, data: { status: data.status, error: null } }) }];
  }
  if (event.sessionId === null) return [];
  const isShown = event.sessionId === viewed || (link.sessionId === null && !event.type.startsWith("message."));
  if (!isShown) return [];
  return [event.type === "ask.closed" && link.admissionId === null ? withoutMember(event) : event];
}

/** Whoever holds a shared link is not told the members' names. */
function withoutMember(event: StoredEvent): StoredEvent {
  const { data, ...head } = JSON.parse(event.json);
  return { ...event, json: JSON.stringify({ ...head, data: { ...data, answeredBy: undefined } }) };
}

export function eventRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "runs">,
  guard: Guard,
  watchers: Watchers,
): void {
  const { feeds } = services.runs;

  app.get(
    "/events",
    { config: { access: guard.read }, exposeHeadRoute: false, schema: { querystring } },
    async (request, reply) => {
      const { visit, query } = request;
      const viewed = sessionIn(visit, query.sessionId);
      const ended = watchers.add(visit, whenClosed(reply));
      const stillAllowed = () => openPageLink(services, tokenOf(request));
      // A revocation between the first check and the line above would otherwise go unnoticed.
      await stillAllowed();
      await feeds.requireResumable(visit.agent.id, query.after);

      async function* source() {
        for await (const events of feeds.follow(visit.agent.id, query.after, ended)) {
          const visible = events.flatMap((event) => shown(event, visit.link, viewed));
          if (visible.length > 0 && !ended.aborted) yield visible;
        }
      }
      return sendEventStream(reply, source, stillAllowed);
    },
  );
}
