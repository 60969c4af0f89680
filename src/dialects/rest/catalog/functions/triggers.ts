import { z } from "zod";
import type { Caller } from "../../../../accounts/access.ts";
import { EVENT_STATUSES } from "../../../../catalog/triggers/events.ts";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { id, iso, nextCursor, pageQuery, time } from "../../schemas.ts";
import { deleted } from "../data/schemas.ts";
import { named, parsed, triggerView, values, viewOfTrigger } from "./views.ts";

const tags = ["Triggers"];
const AT = "/api/agent/triggers/:idOrName";
const [read, write] = [{ access: "catalog:read" }, { access: "catalog:write" }] as const;
const eventSummary = z.object({ id, status: z.enum(EVENT_STATUSES), error: z.string().nullable(), createdAt: time });

export function triggerRoutes(app: App, services: Pick<Services, "automation" | "tools">): void {
  const { tools } = services;
  const { triggers } = services.automation;
  const triggerOf = ({ caller, params }: { caller: Caller; params: z.infer<typeof named> }) =>
    tools.getTrigger(caller.organizationId, params.idOrName);

  app.get(
    "/api/agent/triggers",
    { config: read, schema: { tags, summary: "List triggers", response: { 200: z.array(triggerView) } } },
    async ({ caller }) =>
      Promise.all((await tools.listTriggers(caller.organizationId)).map((trigger) => viewOfTrigger(services, trigger))),
  );

  app.get(
    AT,
    { config: read, schema: { tags, summary: "Read a trigger", params: named, response: { 200: triggerView } } },
    async (request) => viewOfTrigger(services, await triggerOf(request)),
  );

  app.get(
    `${AT}/callback`,
    {
      config: write,
      schema: {
        tags,
        summary: "Read a trigger's callback address",
        description: "Whoever has the address can fire the trigger.",
        params: named,
        response: { 200: z.object({ url: z.string() }) },
      },
    },
    async (request) => ({ url: (await triggers.callbackOf(await triggerOf(request))).url }),
  );

  app.put(
    `${AT}/user-fields`,
    {
      config: write,
      schema: {
        tags,
        summary: "Set a trigger's user fields",
        params: named,
        body: values,
        response: { 200: triggerView },
      },
    },
    async (request) => {
      const trigger = await triggerOf(request);
      await tools.setUserFields(request.caller, { triggers: [trigger] }, request.body);
      return viewOfTrigger(services, trigger);
    },
  );

  app.get(
    `${AT}/events`,
    {
      config: read,
      schema: {
        tags,
        summary: "List a trigger's events, newest first",
        params: named,
        querystring: pageQuery,
        response: { 200: z.object({ events: z.array(eventSummary), nextCursor }) },
      },
    },
    async (request) => {
      const { items, nextCursor } = await triggers.listEvents(await triggerOf(request), request.query);
      return { events: items.map((event) => ({ ...event, createdAt: iso(event.createdAt) })), nextCursor };
    },
  );

  app.get(
    `${AT}/events/:eventId`,
    {
      config: read,
      schema: {
        tags,
        summary: "Read an event, with its payload and result",
        params: named.extend({ eventId: id }),
        response: { 200: eventSummary.extend({ payload: z.unknown(), result: z.unknown() }) },
      },
    },
    async (request) => {
      const event = await triggers.getEvent(await triggerOf(request), request.params.eventId);
      return {
        ...event,
        payload: parsed(event.payload),
        result: parsed(event.result),
        createdAt: iso(event.createdAt),
      };
    },
  );

  app.delete(
    AT,
    { config: write, schema: { tags, summary: "Delete a trigger", params: named, response: { 200: deleted } } },
    async (request) => {
      await tools.removeTrigger(request.caller, await triggerOf(request));
      return { deleted: true as const };
    },
  );
}
