import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { beginEnrolment, sendCode } from "../../accounts/mfa/challenges.ts";
import { removeFactor, renewRecoveryCodes, viewOwnFactors } from "../../accounts/mfa/own.ts";
import { verifyCode } from "../../accounts/mfa/verify.ts";
import type { SignIn } from "../../accounts/sign-ins.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { deviceOf, requirePasswordSignIn } from "./cookie.ts";
import { challengeSchema, method, ownFactorsSchema, phone } from "./schemas.ts";
import type { Throttle } from "./throttle.ts";

/** One's own second factors. A sign-in that still owes one may call these, and little else. */
export function mfaRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "settings" | "addresses" | "publicUrl">,
  throttle: Throttle,
): void {
  app.decorateRequest("signIn");
  const signInOf = (request: FastifyRequest) => request.getDecorator<SignIn>("signIn");
  const access = async (request: FastifyRequest) =>
    request.setDecorator("signIn", await requirePasswordSignIn(request, services));
  const route = <Schema extends object>(schema: Schema) => ({ config: { access }, schema: { hide: true, ...schema } });

  app.get("/mfa", route({ response: { 200: ownFactorsSchema } }), (request) =>
    viewOwnFactors(services, signInOf(request)),
  );

  app.post(
    "/mfa/enrol",
    route({ body: z.object({ method, phone: phone.optional() }), response: { 200: challengeSchema } }),
    (request, reply) => {
      if (request.body.method !== "totp") throttle.code(reply, signInOf(request).userId);
      return beginEnrolment(services, signInOf(request), request.body.method, request.body.phone);
    },
  );

  app.post(
    "/mfa/send",
    route({ body: z.object({ method: method.exclude(["totp"]) }), response: { 200: challengeSchema } }),
    (request, reply) => {
      throttle.code(reply, signInOf(request).userId);
      return sendCode(services, signInOf(request), request.body.method);
    },
  );

  app.post(
    "/mfa/verify",
    route({ body: z.object({ method: method.or(z.literal("recovery")), code: z.string().min(1).max(100) }) }),
    async (request, reply) => {
      const attempt = () => verifyCode(services, signInOf(request), request.body, deviceOf(request));
      return { recoveryCodes: await throttle.guess(reply, `sign-in ${signInOf(request).via}`, attempt) };
    },
  );

  app.post("/mfa/recovery-codes", route({}), async (request) => ({
    recoveryCodes: await renewRecoveryCodes(services.db, signInOf(request)),
  }));

  app.delete("/mfa/:method", route({ params: z.object({ method }) }), async (request) => {
    await removeFactor(services.db, signInOf(request), request.params.method);
    return {};
  });
}
