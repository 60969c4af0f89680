import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { App } from "../../app.ts";
import { agentParams } from "../../rest/schemas.ts";
import type { Services } from "../../services.ts";
import type { Guard } from "../guard.ts";
import { tags } from "../schemas.ts";
import { getTarget } from "../targets.ts";
import { type Connector, slack, telegram, whatsapp } from "./shared-urls.ts";
import { beginInstall, finishInstall } from "./slack-install.ts";

const consent = z.object({ state: z.string().max(200), code: z.string().max(1000).optional() });

export function connectorRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "settings" | "publicUrl" | "outbound" | "jobs" | "apps" | "channels">,
  guard: Guard,
): void {
  const { publicUrl } = services;
  // A signature covers the bytes as they were sent.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, body: Buffer) => body);

  app.get(
    "/api/slack/install",
    {
      config: { access: "catalog:write" },
      schema: { tags, summary: "Begin adding an agent to Slack", querystring: agentParams },
    },
    async ({ caller, query }) => ({
      url: await beginInstall(services, caller, await getTarget(services, caller.organizationId, query.agentId)),
    }),
  );

  app.get(
    "/api/slack/oauth",
    // The state is the credential. It works once, so a HEAD must not spend it.
    { config: { access: "public" }, exposeHeadRoute: false, schema: { hide: true, querystring: consent } },
    async ({ query }, reply) =>
      reply.redirect(`${publicUrl()}/#/channels/${await finishInstall(services, query.state, query.code)}`),
  );

  const receiving = (connector: Connector) => ({
    // Each connector checks its platform's signature.
    config: { access: "public" } as const,
    schema: { tags, summary: "Receive a platform's event", security: [] },
    async handler({ method, headers, url, body: bytes }: FastifyRequest, reply: FastifyReply) {
      const body = Buffer.isBuffer(bytes) ? bytes : Buffer.alloc(0);
      const webhook = { method, headers, callback: "webhook", url: new URL(publicUrl() + url), body };
      return (await connector(services, webhook, (id) => guard.count(reply, "CONNECTOR", id)))?.body ?? { ok: true };
    },
  });
  app.route({ method: "POST", url: "/api/slack/events", ...receiving(slack) });
  app.route({ method: "POST", url: "/api/telegram/webhook", ...receiving(telegram) });
  app.route({ method: ["GET", "POST"], url: "/api/whatsapp/webhook", ...receiving(whatsapp) });
}
