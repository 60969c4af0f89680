import type { FastifyReply, FastifyRequest } from "fastify";
import { isDeniedOutright } from "../../agents/policy.ts";
import { forbidden, notFound } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { createRateLimiter } from "../../platform/rate-limit.ts";
import { openPageLink, type Visit } from "../../runs/links.ts";
import { tooManyRequests } from "../http/access.ts";

declare module "fastify" {
  interface FastifyRequest {
    /** Set on the routes behind a link. */
    visit: Visit;
  }
}

export type Guard = ReturnType<typeof createGuard>;

const MINUTE_MS = 60_000;
const REQUESTS_PER_MINUTE = 1200;
const ADDITIONS_PER_MINUTE = 60;
const FAILURES_PER_MINUTE = 600;

export const tokenOf = (request: FastifyRequest) => (request.params as { token: string }).token;

/** A link opens no more than its agent may read. The callers of an app with no workspace share one agent, and no files. */
export const hasFiles = ({ agent }: Visit) => !isDeniedOutright(agent.options.permissions ?? {}, "read");

/** The session that a request is about. Behind a session's link, no other exists. */
export function sessionIn<Asked extends string | null | undefined>({ link }: Visit, asked: Asked): string | Asked {
  if (link.sessionId === null) return asked;
  if (asked && asked !== link.sessionId) throw notFound("session", asked);
  return link.sessionId;
}

/** The access checks of the routes behind a link. Each token has limits of its own, so watchers cannot lock out a writer. */
export function createGuard(platform: Pick<Platform, "db" | "vault">) {
  function limiter(perMinute: number, message: string) {
    const count = createRateLimiter(perMinute, MINUTE_MS);
    return (key: string, reply: FastifyReply) => {
      const { allowed, resetAt } = count(key);
      if (!allowed) throw tooManyRequests(reply, resetAt, message);
    };
  }
  const countFailure = limiter(FAILURES_PER_MINUTE, "Too many requests with links that are not valid.");
  const countRequest = limiter(REQUESTS_PER_MINUTE, `A link may make ${REQUESTS_PER_MINUTE} requests a minute.`);
  const countAddition = limiter(
    ADDITIONS_PER_MINUTE,
    `A link may send ${ADDITIONS_PER_MINUTE} messages and files a minute. Wait a moment, and try again.`,
  );

  async function read(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    request.visit = await openPageLink(platform, tokenOf(request)).catch((error) => {
      countFailure(request.ip, reply);
      throw error;
    });
    countRequest(tokenOf(request), reply);
  }

  async function write(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    await read(request, reply);
    if (request.visit.readOnly) throw forbidden("link_read_only", "This link can only be used to watch.");
  }

  /** For what gives the agent work. Stopping and answering do not count, so they work even past this limit. */
  async function add(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    await write(request, reply);
    countAddition(tokenOf(request), reply);
  }

  const withFiles = (check: typeof read) => async (request: FastifyRequest, reply: FastifyReply) => {
    await check(request, reply);
    if (!hasFiles(request.visit)) throw forbidden("no_files", "This agent does not work with files.");
  };

  return { read, write, add, readFiles: withFiles(read), writeFiles: withFiles(write), addFiles: withFiles(add) };
}
