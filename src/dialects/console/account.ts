import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { owesFactor } from "../../accounts/demands.ts";
import { foundOrganization, removeMember } from "../../accounts/members.ts";
import { changePassword } from "../../accounts/passwords.ts";
import { admit, endSignIn, listSignIns, type SignIn } from "../../accounts/sign-ins.ts";
import { getUser, renameUser } from "../../accounts/users.ts";
import { forbidden } from "../../platform/errors.ts";
import type { App } from "../app.ts";
import { id, iso, label } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { clearCookie, deviceOf, requirePasswordSignIn, requireSignIn } from "./cookie.ts";
import { newPassword, numericId, password, signInSchema, stateSchema } from "./schemas.ts";
import { welcome } from "./state.ts";
import type { Throttle } from "./throttle.ts";

/** One's own account. It spans organizations, so no API token opens it: only the cookie does. */
export function accountRoutes(
  app: App,
  services: Pick<Services, "db" | "settings" | "log" | "publicUrl">,
  throttle: Throttle,
): void {
  const { db } = services;
  app.decorateRequest("signIn");
  const signInOf = (request: FastifyRequest) => request.getDecorator<SignIn>("signIn");
  async function anySignIn(request: FastifyRequest) {
    request.setDecorator("signIn", await requireSignIn(request, services));
  }
  async function wholeAccount(request: FastifyRequest) {
    const signIn = await requirePasswordSignIn(request, services);
    if (await owesFactor(db, signIn)) throw forbidden("factor_required", "Give your second factor first.");
    request.setDecorator("signIn", signIn);
  }
  const route = <Schema extends object>(schema: Schema, access = wholeAccount) => ({
    config: { access },
    schema: { hide: true, ...schema },
  });

  app.post("/sign-out", route({}, anySignIn), async (request, reply) => {
    await endSignIn(db, signInOf(request), signInOf(request).via);
    clearCookie(reply, services);
    return {};
  });

  app.patch("/account", route({ body: z.object({ name: label }) }), async (request) => {
    await renameUser(db, signInOf(request), request.body.name);
    return {};
  });

  app.post(
    "/password",
    route({ body: z.object({ currentPassword: password, password: newPassword }), response: { 200: stateSchema } }),
    async (request, reply) => {
      const { email } = await getUser(db, signInOf(request).userId);
      const attempt = () => changePassword(services, signInOf(request), request.body, deviceOf(request));
      return welcome(reply, services, await throttle.guess(reply, String(email), attempt));
    },
  );

  app.get("/sign-ins", route({ response: { 200: z.object({ signIns: z.array(signInSchema) }) } }), async (request) => {
    const { userId, via } = signInOf(request);
    const signIns = (await listSignIns(db, userId)).map((row) => ({
      ...row,
      current: row.id === via,
      createdAt: iso(row.createdAt),
      lastUsedAt: iso(row.lastUsedAt),
    }));
    return { signIns };
  });

  app.delete("/sign-ins/:signInId", route({ params: z.object({ signInId: id }) }), async (request) => {
    await endSignIn(db, signInOf(request), request.params.signInId);
    return {};
  });

  app.post("/organizations", route({ body: z.object({ name: label }) }), (request) =>
    foundOrganization(db, signInOf(request), request.body.name),
  );

  app.post(
    "/organizations/:organizationId/leave",
    route({ params: z.object({ organizationId: numericId }) }, anySignIn),
    async (request) => {
      const caller = await admit(db, signInOf(request), request.params.organizationId);
      await db.transaction().execute((tx) => removeMember(tx, caller, caller.userId));
      return {};
    },
  );
}
