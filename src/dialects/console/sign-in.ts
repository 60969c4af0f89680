import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { joinAsExistingUser, joinAsNewUser, openInvitation } from "../../accounts/joining.ts";
import { signInWithPassword } from "../../accounts/passwords.ts";
import { mailResetUrl, openResetToken, resetPassword } from "../../accounts/resets.ts";
import { completeSetup, openSetupToken } from "../../accounts/setup.ts";
import { addressesOf } from "../../accounts/sso/addresses.ts";
import { organizationsAtDomain, readSso } from "../../accounts/sso/store.ts";
import { conflict } from "../../platform/errors.ts";
import { canSendMail } from "../../platform/mail.ts";
import type { App } from "../app.ts";
import { label } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { deviceOf, secretOf } from "./cookie.ts";
import { requireOwnOrigin } from "./csrf.ts";
import { email, newPassword, oneTimeToken, password, role, stateSchema } from "./schemas.ts";
import { viewState, welcome } from "./state.ts";
import type { Throttle } from "./throttle.ts";

const link = z.object({ token: oneTimeToken });

/** The ways in. They need no cookie, but another site must not be able to sign a visitor into an account of its own. */
export function signInRoutes(
  app: App,
  services: Pick<Services, "db" | "settings" | "log" | "addresses" | "publicUrl">,
  throttle: Throttle,
): void {
  const { db, settings } = services;
  const route = <Body extends z.ZodType, Reply extends z.ZodType>(body: Body, reply: Reply) => ({
    config: { access: "public" as const },
    onRequest: async (request: FastifyRequest) => requireOwnOrigin(request, services),
    schema: { hide: true, body, response: { 200: reply } },
  });

  app.get(
    "/state",
    { config: { access: "public" }, schema: { hide: true, response: { 200: stateSchema } } },
    (request) => viewState(services, secretOf(request, services)),
  );

  app.post("/sign-in", route(z.object({ email, password }), stateSchema), async (request, reply) => {
    const attempt = () => signInWithPassword(services, request.body, deviceOf(request));
    return welcome(reply, services, await throttle.guess(reply, request.body.email, attempt));
  });

  const choices = z.object({ organizations: z.array(z.object({ name: z.string(), url: z.string() })) });
  app.post("/sso/find", route(z.object({ email }), choices), async ({ body }, reply) => {
    throttle.sso(reply);
    const found = await organizationsAtDomain(db, body.email.replace(/.*@/, ""));
    return { organizations: found.map(({ id, name }) => ({ name, url: addressesOf(services, id).signIn })) };
  });

  app.post("/setup/check", route(link, z.object({})), async ({ body }) => {
    await openSetupToken(db, body.token);
    return {};
  });

  app.post(
    "/setup",
    route(link.extend({ name: label, email, password: newPassword }), stateSchema),
    async (request, reply) => welcome(reply, services, await completeSetup(db, request.body, deviceOf(request))),
  );

  app.post("/reset/request", route(z.object({ email }), z.object({})), async ({ body, log }, reply) => {
    if (!canSendMail(settings)) throw conflict("no_mail", "This server sends no mail. Ask an admin for a reset link.");
    throttle.mail(reply, body.email);
    // After the reply, so that neither its timing nor its status shows whether the account exists.
    reply.raw.once("close", () =>
      mailResetUrl(services, body.email).catch((err) => log.error({ err }, "a reset link was not mailed")),
    );
    return {};
  });

  app.post("/reset/check", route(link, z.object({ email: z.string().nullable() })), ({ body }) =>
    openResetToken(db, body.token),
  );

  app.post("/reset", route(link.extend({ password: newPassword }), stateSchema), async (request, reply) =>
    welcome(reply, services, await resetPassword(db, request.body, deviceOf(request))),
  );

  const invitationSchema = z.object({
    email: z.string(),
    role,
    organizationId: z.int(),
    organizationName: z.string(),
    ssoUrl: z.string().nullable(),
  });
  app.post("/invitation/check", route(link, invitationSchema), async ({ body }) => {
    const invitation = await openInvitation(db, body.token);
    const { enabled } = await readSso(db, invitation.organizationId);
    return { ...invitation, ssoUrl: enabled ? addressesOf(services, invitation.organizationId).signIn : null };
  });

  app.post(
    "/invitation/sign-up",
    route(link.extend({ name: label, password: newPassword }), stateSchema),
    async (request, reply) => {
      const invited = await openInvitation(db, request.body.token);
      const attempt = () => joinAsNewUser(db, request.body, deviceOf(request));
      return welcome(reply, services, await throttle.guess(reply, invited.email, attempt));
    },
  );

  app.post("/invitation/sign-in", route(link.extend({ password }), stateSchema), async (request, reply) => {
    const invited = await openInvitation(db, request.body.token);
    const attempt = () => joinAsExistingUser(services, request.body, deviceOf(request));
    return welcome(reply, services, await throttle.guess(reply, invited.email, attempt));
  });
}
