import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { unauthorized } from "../../../platform/errors.ts";
import { newSecret } from "../../../platform/ids.ts";
import type { App } from "../../app.ts";
import { bearerOf } from "../../http/access.ts";
import { explain } from "../../http/errors.ts";
import type { Services } from "../../services.ts";
import { OAUTH_PROVIDERS } from "../identities/oauth.ts";
import { escapeHtml } from "../text/markup.ts";
import { sameSecret } from "../webhook.ts";
import { AT, linking, tags } from "./identities.ts";

const digits = z
  .union([z.string(), z.int()])
  .transform((value) => String(value).replace(/[\s+-]/g, ""))
  .pipe(z.string().regex(/^\d{1,20}$/, "expected digits"));

/** Tells the console, which opened this window, how it went. A failure stays open to be read. */
function sendOutcome(reply: FastifyReply, origin: string, provider: string, success: boolean, message: string) {
  const nonce = newSecret();
  const outcome = JSON.stringify({ type: "verification", provider, success });
  const script = `opener?.postMessage(${outcome}, ${JSON.stringify(origin)});${success ? " setTimeout(close, 2500);" : ""}`;
  return reply
    .type("text/html; charset=utf-8")
    .header("content-security-policy", `default-src 'none'; script-src 'nonce-${nonce}'`)
    .send(
      `<!doctype html><html lang="en"><title>Hangar</title><p>${escapeHtml(message)}</p><script nonce="${nonce}">${script}</script></html>`,
    );
}

export function verificationRoutes(
  app: App,
  { channels: { verification }, settings, publicUrl }: Pick<Services, "channels" | "publicUrl" | "settings">,
): void {
  app.get(
    `${AT}/providers`,
    { config: { access: "public" }, schema: { tags, summary: "List the ways to verify an identity", security: [] } },
    async () => ({ success: true, providers: verification.providers }),
  );

  app.post(
    `${AT}/start-telegram`,
    { config: linking, schema: { tags, summary: "Start verifying a Telegram account and its phone" } },
    async ({ caller }) => {
      verification.require("telegram");
      const link = await verification.telegram.start(caller);
      return {
        success: true,
        ...link,
        message: `Open this link, and share your phone number with the bot: ${link.deepLink}`,
      };
    },
  );

  async function serviceOnly(request: FastifyRequest) {
    const key = settings.INTERNAL_SERVICE_KEY;
    if (!key || !sameSecret(bearerOf(request) ?? "", key))
      throw unauthorized("Send the server's INTERNAL_SERVICE_KEY as a Bearer token.");
  }
  app.post(
    `${AT}/telegram-callback`,
    {
      config: { access: serviceOnly },
      schema: {
        tags,
        summary: "Report a verification by a bot that runs elsewhere",
        body: z.object({ token: z.string(), telegramId: digits, phone: digits }),
      },
    },
    async ({ body }) => {
      await verification.telegram.report(body.token, body.telegramId, body.phone);
      return { success: true };
    },
  );

  app.post(
    `${AT}/start-email`,
    {
      config: linking,
      schema: {
        tags,
        summary: "Mail a code to an address",
        body: z.object({ email: z.string().trim().max(254).pipe(z.email()) }),
      },
    },
    async ({ caller, body }) => {
      verification.require("email");
      return {
        success: true,
        ...(await verification.email.start(caller, body.email)),
        message: `Verification code sent to ${body.email}`,
      };
    },
  );

  app.post(
    `${AT}/verify-email`,
    { config: linking, schema: { tags, summary: "Link an address with its code", body: z.object({ otp: digits }) } },
    async ({ caller, body }) => {
      const email = await verification.email.verify(caller, body.otp.padStart(6, "0"));
      return { success: true, message: `Email ${email} verified successfully`, email };
    },
  );

  for (const provider of OAUTH_PROVIDERS) {
    app.post(
      `${AT}/start-${provider}`,
      { config: linking, schema: { tags, summary: `Start verifying a ${provider} account` } },
      async ({ caller }) => ({
        success: true,
        authUrl: await verification.oauth.start(caller, provider),
      }),
    );
  }

  app.get(
    `${AT}/callback/:provider`,
    {
      // The state is the credential.
      config: { access: "public" },
      schema: {
        hide: true,
        params: z.object({ provider: z.enum(OAUTH_PROVIDERS) }),
        querystring: z.object({ state: z.string().optional(), code: z.string().optional() }),
      },
    },
    async (request, reply) => {
      const { provider } = request.params;
      const { origin } = new URL(publicUrl());
      try {
        const name = await verification.oauth.finish(provider, request.query);
        return sendOutcome(reply, origin, provider, true, `You are now linked to ${name}.`);
      } catch (error) {
        const { status, message } = explain(error, request);
        return sendOutcome(reply.status(status), origin, provider, false, message);
      }
    },
  );
}
