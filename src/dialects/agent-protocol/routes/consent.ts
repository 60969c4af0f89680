import type { FastifyReply } from "fastify";
import { z } from "zod";
import type { App } from "../../app.ts";
import { escapeHtml } from "../../channels/text/markup.ts";
import { explain } from "../../http/errors.ts";
import type { Services } from "../../services.ts";

const STYLE = `:root{color-scheme:light dark;font:1rem/1.5 system-ui,sans-serif}
main{max-width:28rem;margin:20vh auto 0;padding:0 1rem}h1{font-size:1.4rem}`;

/** End users know the product that sent them here, so the page names no other. */
const sendPage = (reply: FastifyReply, title: string, message: string) =>
  reply
    .type("text/html; charset=utf-8")
    .header("content-security-policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
    .send(
      `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>${title}</title>` +
        `<style>${STYLE}</style><main><h1>${title}</h1><p>${escapeHtml(message)}</p></main></html>`,
    );

/** What an end user's browser opens to authorize a tool. The link's secret is the credential. */
export function consentRoutes(app: App, { tools: { oauth } }: Pick<Services, "tools">): void {
  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));
  app.setErrorHandler((error, request, reply) => {
    const { status, message } = explain(error, request);
    return sendPage(reply.status(status), "Not connected", message);
  });

  app.get(
    "/r/:secret",
    { config: { access: "public" }, schema: { hide: true, params: z.object({ secret: z.string() }) } },
    async ({ params }, reply) => reply.redirect(await oauth.begin(params.secret)),
  );

  app.get(
    "/api/oauth/callback/:organizationId",
    {
      config: { access: "public" },
      schema: {
        hide: true,
        params: z.object({ organizationId: z.coerce.number().int() }),
        querystring: z.object({ state: z.string(), code: z.string().max(4000), error: z.string().max(100) }).partial(),
      },
    },
    async ({ params, query }, reply) => {
      const provider = await oauth.finish(params.organizationId, query);
      return sendPage(
        reply,
        "Connected",
        `${provider} is connected. Close this window, and go back to your conversation.`,
      );
    },
  );
}
