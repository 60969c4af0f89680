import type { FastifyReply, FastifyRequest } from "fastify";
import type { Actor } from "../../accounts/access.ts";
import { forbidden } from "../../platform/errors.ts";
import { createRateLimiter } from "../../platform/rate-limit.ts";
import type { EndUser } from "../../runs/end-users.ts";
import { type Access, bearerOf, tooManyRequests } from "../http/access.ts";
import type { Services } from "../services.ts";
import { authenticateKey, type Key, noteUse, type Surface, surfacesOf } from "./keys.ts";
import { requireWithinPlan } from "./plans.ts";
import { getTarget, type Target } from "./targets.ts";

export type Guard = ReturnType<typeof createGuard>;

/** Whom a key lets in, and to what. */
export interface Pass {
  key: Key;
  target: Target;
  actor: Actor;
}

declare module "fastify" {
  interface FastifyRequest {
    /** Set on routes that take a `kpn_` key. */
    pass: Pass;
  }
}

/** Each has a setting, and counts for each of these. */
const COUNTED = {
  OPENAI: "agent",
  WEBHOOK: "agent",
  MCP: "agent",
  WIDGET: "key",
  PREVIEW: "member",
  CONNECTOR: "workspace, bot or number",
  KEY: "key",
  KEY_CHANGES: "organization",
};
const LIMIT_OF = { openai: "OPENAI", webhook: "WEBHOOK", mcp: "MCP", widget: "WIDGET" } as const;
const MINUTE_MS = 60_000;

export function keyInQuery({ query }: FastifyRequest): string | undefined {
  const { key } = query as { key?: unknown };
  return typeof key === "string" ? key.trim() : undefined;
}

/** An end user of a key's holder. The key's id keeps them apart from members, and from other keys' users. */
export const userOfKey = ({ key }: Pass, named?: string): EndUser => ({
  realm: "key",
  id: named ? `${key.id}:${named}` : key.id,
});

/** The checks that a published request passes before it reaches an agent. */
export function createGuard(services: Pick<Services, "db" | "apps" | "settings">) {
  const { db, settings } = services;
  const limiter = createRateLimiter(Infinity, MINUTE_MS);

  /** Counts a request, and throws if it is one too many. The headers tell of the limit that has the least left. */
  function count(reply: FastifyReply, kind: keyof typeof COUNTED, id: string | number, own?: number | null): void {
    const limit = own ?? settings[`HANGAR_RATE_LIMIT_${kind}`];
    if (limit === 0) return;
    const { allowed, remaining, resetAt } = limiter(`${kind} ${id}`, 1, limit);
    if (!allowed || remaining < Number(reply.getHeader("x-ratelimit-remaining") ?? Infinity))
      reply.headers({ "x-ratelimit-limit": limit, "x-ratelimit-remaining": remaining, "x-ratelimit-reset": resetAt });
    if (!allowed)
      throw tooManyRequests(
        reply,
        resetAt,
        `Rate limit exceeded: ${limit} requests a minute for each ${COUNTED[kind]}.`,
      );
  }

  /** A request that either limit refuses counts towards neither. */
  function countForKey(reply: FastifyReply, key: Key, surface: Surface): void {
    count(reply, "KEY", key.id, key.rateLimitPerMinute);
    try {
      count(reply, LIMIT_OF[surface], surface === "widget" ? key.id : `${key.organizationId} ${key.target}`);
    } catch (error) {
      limiter(`KEY ${key.id}`, -1);
      throw error;
    }
  }

  async function identify(request: FastifyRequest, surface: Surface): Promise<Pass> {
    // Some clients insist on a token of their own, and are given the key in the URL.
    const key = await authenticateKey(db, keyInQuery(request) || bearerOf(request));
    const { organizationId } = key;
    if (!surfacesOf(key).includes(surface))
      throw forbidden("surface_not_allowed", `This key is for ${surfacesOf(key).join(", ")}, and not for ${surface}.`);
    const { agentId = key.target } = request.params as { agentId?: string };
    const target = await getTarget(services, organizationId, agentId);
    if (target.id !== key.target) throw forbidden("agent_mismatch", "This API key is for another agent.");
    // Asked each time, since an import can give an app a shell.
    if (surface === "widget" && target.hasShell && !key.allowShell)
      throw forbidden(
        "shell_not_allowed",
        "This agent has a shell, so its widget needs a key made with allowShell: true.",
      );
    request.pass = { key, target, actor: { organizationId, userId: null, via: key.id } };
    return request.pass;
  }

  return {
    count,
    identify,

    /** A route's options. `access` is asked again while a stream is open, so the counting is apart from it. */
    to: (surface: Surface, access: Access = async (request) => void (await identify(request, surface))) => ({
      config: { access },
      async onRequest({ pass: { key } }: FastifyRequest, reply: FastifyReply) {
        countForKey(reply, key, surface);
        await requireWithinPlan(db, key.organizationId);
        // A full disk is for the request itself to report.
        await noteUse(db, key).catch(() => {});
      },
    }),
  };
}
