import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { addressesOf } from "../../accounts/sso/addresses.ts";
import { type Arrival, beginSso, finishSso, type Outcome } from "../../accounts/sso/flow.ts";
import { organizationIn } from "../../accounts/sso/tickets.ts";
import { createRateLimiter } from "../../platform/rate-limit.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { deviceOf, setCookie, setTicketCookie, ticketCookieOf } from "./cookie.ts";
import { numericId, oneTimeToken } from "./schemas.ts";
import type { Throttle } from "./throttle.ts";

const MAX_RESPONSE_BYTES = 256 * 1024;
const RECORDED_REFUSALS_PER_HOUR = 200;

const params = z.object({ organizationId: numericId });

/** Where a browser leaves for its identity provider, and comes back from it. Other sites call these by design. */
export function ssoRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "settings" | "log" | "publicUrl" | "outbound">,
  throttle: Throttle,
): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "*",
    { parseAs: "string", bodyLimit: MAX_RESPONSE_BYTES },
    async (_: unknown, body: string) => body,
  );
  app.addHook("onRequest", async (_, reply) => throttle.sso(reply));
  const route = <Schema extends object>(schema: Schema) => ({
    config: { access: "public" as const },
    bodyLimit: MAX_RESPONSE_BYTES,
    exposeHeadRoute: false,
    schema: { hide: true, ...schema },
  });

  const refusals = createRateLimiter(RECORDED_REFUSALS_PER_HOUR, 3_600_000);
  const mayRecord = (organizationId: number) => refusals(String(organizationId)).allowed;

  function proceed(reply: FastifyReply, outcome: Outcome) {
    const toConsole = (page: string) => reply.redirect(`${services.publicUrl()}/#/${page}`, 303);
    if ("refused" in outcome) return toConsole(`sso-refused/${outcome.refused}`);
    if ("tested" in outcome) return toConsole("authentication/tested");
    if ("url" in outcome) {
      setTicketCookie(reply, services, outcome.ticket);
      return reply.redirect(outcome.url, 303);
    }
    setCookie(reply, services, outcome.secret);
    return toConsole("");
  }

  const finish = async (reply: FastifyReply, arrival: Omit<Arrival, "device">) =>
    proceed(reply, await finishSso(services, { ...arrival, device: deviceOf(reply.request) }, mayRecord));

  app.get(
    "/sso/:organizationId/start",
    route({ params, querystring: z.object({ test: oneTimeToken.optional() }) }),
    async (request, reply) => {
      const start = { ...request.params, ...request.query, device: deviceOf(request) };
      return proceed(reply, await beginSso(services, start, mayRecord));
    },
  );

  app.get("/sso/:organizationId/saml/metadata", route({ params }), async (request, reply) => {
    const { ourMetadata } = await import("../../accounts/sso/saml.ts");
    return reply.type("application/xml").send(ourMetadata(addressesOf(services, request.params.organizationId)));
  });

  // Providers differ in where they send which kind of SAML response, so both addresses take both.
  for (const [path, cameBy, field] of [
    ["saml", "saml", "RelayState"],
    ["saml/acs", "saml", "RelayState"],
    ["wsfed", "wsfed", "wctx"],
  ] as const) {
    app.post(`/sso/:organizationId/${path}`, route({ params }), (request, reply) => {
      const form = new URLSearchParams(String(request.body ?? ""));
      return finish(reply, { ...request.params, cameBy, reply: form, ticket: form.get(field) ?? "" });
    });
  }

  /** A redirect, unlike another site's form, brings our cookie, which ties the code to the browser that asked for it. */
  function callbackOf(request: FastifyRequest) {
    const query = new URL(request.url, services.publicUrl()).searchParams;
    const state = query.get("state") ?? "";
    const ticket = state === ticketCookieOf(request, services) ? state : "";
    return { organizationId: organizationIn(state), reply: query, ticket };
  }
  app.get("/sso/:organizationId/oidc", route({ params }), (request, reply) =>
    finish(reply, { ...callbackOf(request), ...request.params, cameBy: "oidc" }),
  );
  app.get("/sso/google", route({}), (request, reply) => finish(reply, { ...callbackOf(request), cameBy: "google" }));
}
