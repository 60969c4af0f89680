import { z } from "zod";
import { type Caller, denial } from "../../accounts/access.ts";
import type { Agent } from "../../agents/store.ts";
import { linkUrls, type PageLink } from "../../runs/links.ts";
import { changeLink, createLink, listLinks, revokeLink } from "../../runs/sharing.ts";
import type { App } from "../app.ts";
import { agentParams, id, instant, iso, nextCursor, optional, pageQuery, time } from "../rest/schemas.ts";
import { agentOf } from "../rest/views.ts";
import type { Services } from "../services.ts";
import { replacedSchema, replaceSharedUrls } from "./shared-urls.ts";
import type { Watchers } from "./watchers.ts";

const PATH = "/api/v1/agents/:agentId/links";

const tags = ["Links"];
const linkParams = agentParams.extend({ linkId: id });

// Strict, since a misspelt field would give away more than was meant.
const termsSchema = z.strictObject({
  readOnly: optional(z.boolean()),
  expiresAt: instant.nullish().describe("Null for never."),
});

const linkSchema = z.object({
  id,
  url: z.url(),
  sessionId: id.nullable().describe("Null for a link to all of the agent's sessions."),
  main: z.boolean().describe("Whether this is the `url` of its agent or session."),
  readOnly: z.boolean(),
  terminal: z.boolean(),
  expiresAt: time.nullable(),
  createdAt: time,
});

export function linkRoutes(app: App, services: Pick<Services, "db" | "vault" | "publicUrl">, watchers: Watchers): void {
  const { db } = services;

  /** A caller who may not drive the agent gets URLs that cannot either. */
  async function viewFor(caller: Caller, agent: Agent) {
    const onlyReads = denial(caller, "agents:write") !== undefined;
    const urlOf = await linkUrls(services, agent, onlyReads);
    return (link: PageLink): z.infer<typeof linkSchema> => ({
      id: link.id,
      url: urlOf(link.id),
      sessionId: link.sessionId,
      main: link.main === 1,
      readOnly: onlyReads || link.readOnly === 1,
      terminal: !onlyReads && link.terminal === 1,
      expiresAt: link.expiresAt === null ? null : iso(link.expiresAt),
      createdAt: iso(link.createdAt),
    });
  }

  app.get(
    PATH,
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List an agent's links, oldest first",
        params: agentParams,
        querystring: pageQuery.extend({ sessionId: id.optional() }),
        response: { 200: z.object({ links: z.array(linkSchema), nextCursor }) },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const page = await listLinks(db, agent, request.query);
      return { links: page.items.map(await viewFor(request.caller, agent)), nextCursor: page.nextCursor };
    },
  );

  app.post(
    PATH,
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Create a link to an agent, or to one of its sessions",
        params: agentParams,
        body: termsSchema
          .extend({
            sessionId: optional(id),
            terminal: optional(z.boolean()).describe(
              "Gives its holder a shell in the sandbox, which no permission rule limits.",
            ),
          })
          .nullish(),
        response: { 200: linkSchema },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const view = await viewFor(request.caller, agent);
      return view(await createLink(db, request.caller, agent, request.body ?? {}));
    },
  );

  app.patch(
    `${PATH}/:linkId`,
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Make a link read-only, or change when it expires",
        params: linkParams,
        body: termsSchema,
        response: { 200: linkSchema },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const link = await changeLink(db, request.caller, agent, request.params.linkId, request.body);
      watchers.end(link.id);
      return (await viewFor(request.caller, agent))(link);
    },
  );

  app.delete(
    `${PATH}/:linkId`,
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Revoke a link",
        description: "Pages that have it open lose it at once. A main link is replaced by a new `url`.",
        params: linkParams,
        response: { 200: z.object({ deleted: z.literal(true) }) },
      },
    },
    async (request) => {
      await revokeLink(db, request.caller, await agentOf(services, request), request.params.linkId);
      watchers.end(request.params.linkId);
      return { deleted: true as const };
    },
  );

  app.post(
    "/api/v1/organization/links/replace",
    {
      config: { access: "organization:write" },
      schema: {
        tags,
        summary: "Give every shared link and preview of the organization a new URL",
        description: "For when someone who could read them has left. Pages that have an old one open lose it.",
        response: { 200: z.object({ replaced: replacedSchema }) },
      },
    },
    async ({ caller }) => ({ replaced: await db.transaction().execute((tx) => replaceSharedUrls(tx, caller)) }),
  );
}
