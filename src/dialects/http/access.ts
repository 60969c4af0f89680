import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from "fastify";
import { type Caller, denial, type Right } from "../../accounts/access.ts";
import { authenticateToken } from "../../accounts/tokens.ts";
import { forbidden, HangarError, unauthorized } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { createRateLimiter } from "../../platform/rate-limit.ts";

/**
 * Who may call a route: anyone, a caller with a right, or whoever passes the route's own check, which throws to refuse.
 * A route that does not say is refused at start.
 */
export type Access = "public" | Right | ((request: FastifyRequest, reply: FastifyReply) => Promise<void>);

/** Finds the caller from one kind of credential. Undefined if the request carries none of that kind. */
export type Authenticator = (request: FastifyRequest) => Promise<Caller | undefined>;

declare module "fastify" {
  interface FastifyContextConfig {
    access?: Access;
  }
  interface FastifyRequest {
    /** Set on routes whose access is a right. */
    caller: Caller;
    /** Throws if the credential that opened this request no longer would. For replies that stay open. */
    recheckAccess(): Promise<void>;
  }
}

const MINUTE_MS = 60_000;
const FAILURES_PER_MINUTE = 600;

export const bearerOf = (request: FastifyRequest) =>
  /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? "")?.[1];

export const tokenAuthenticator =
  ({ db }: Pick<Platform, "db">): Authenticator =>
  async (request) => {
    const token = bearerOf(request);
    return token === undefined ? undefined : authenticateToken(db, token);
  };

export function tooManyRequests(reply: FastifyReply, resetAt: number, message: string): HangarError {
  reply.header("retry-after", Math.max(1, Math.ceil((resetAt - Date.now()) / 1000)));
  return new HangarError(429, "rate_limited", message);
}

/** Checks access before the body is read, and counts each organization's requests. Returns the routes, as they are added. */
export function enforceAccess(
  app: FastifyInstance,
  { settings }: Pick<Platform, "settings">,
  authenticators: Authenticator[],
): RouteOptions[] {
  const requests = createRateLimiter(settings.HANGAR_RATE_LIMIT || Infinity, MINUTE_MS);
  const failures = createRateLimiter(FAILURES_PER_MINUTE, MINUTE_MS);

  async function identify(request: FastifyRequest, reply: FastifyReply): Promise<Caller> {
    try {
      for (const authenticate of authenticators) {
        const caller = await authenticate(request);
        if (caller) return caller;
      }
      throw unauthorized("Send an API token as: Authorization: Bearer ha_live_…");
    } catch (error) {
      const { allowed, resetAt } = failures(request.ip);
      throw allowed ? error : tooManyRequests(reply, resetAt, "Too many requests without a valid token.");
    }
  }

  app.decorateRequest("caller");
  const routes: RouteOptions[] = [];
  app.addHook("onRoute", (route) => void routes.push(route));
  app.addHook("onReady", async () => {
    const silent = routes.find(({ config }) => !config?.access);
    if (silent) throw new Error(`${silent.method} ${silent.url} does not declare who may call it.`);
  });

  async function check(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const { access } = request.routeOptions.config;
    if (typeof access === "function") return access(request, reply);
    if (access === "public") return;
    request.caller = await identify(request, reply);
    const reason = access ? denial(request.caller, access) : "Nobody may call this route.";
    if (reason) throw forbidden("forbidden", reason);
  }

  app.decorateRequest("recheckAccess");
  app.addHook("onRequest", async (request, reply) => {
    if (request.is404) return;
    request.recheckAccess = () => check(request, reply);
    await check(request, reply);
    if (!request.caller) return;
    const { allowed, resetAt } = requests(String(request.caller.organizationId));
    if (!allowed)
      throw tooManyRequests(
        reply,
        resetAt,
        `An organization may make ${settings.HANGAR_RATE_LIMIT} requests a minute.`,
      );
  });
  return routes;
}
