import type { FastifyReply } from "fastify";
import ipaddr from "ipaddr.js";
import { createRateLimiter } from "../../platform/rate-limit.ts";
import { tooManyRequests } from "../http/access.ts";

export type Throttle = ReturnType<typeof createThrottle>;

const WINDOW_MS = 900_000;

/** One IPv6 customer holds a whole /64. */
function networkOf(ip: string): string {
  const address = ipaddr.isValid(ip) ? ipaddr.process(ip) : ip;
  return address instanceof ipaddr.IPv6 ? address.parts.slice(0, 4).join(":") : String(address);
}

/** Limits for each 15 minutes. They count addresses that have no account too, or they would show which do. */
export function createThrottle() {
  const fromNetwork = createRateLimiter(100, WINDOW_MS);
  // The tight limit is for one network, so that a stranger's few guesses cannot lock the account's owner out.
  const atAccountFromNetwork = createRateLimiter(10, WINDOW_MS);
  const atAccount = createRateLimiter(50, WINDOW_MS);
  const mailsTo = createRateLimiter(3, WINDOW_MS);
  const codesTo = createRateLimiter(10, WINDOW_MS);
  // A whole company may sign in from one address on a Monday morning.
  const ssoFromNetwork = createRateLimiter(3000, WINDOW_MS);

  function spend(reply: FastifyReply, counts: (readonly [typeof fromNetwork, string])[], what: string) {
    for (const [limiter, key] of counts) {
      const { allowed, resetAt } = limiter(key);
      if (!allowed) throw tooManyRequests(reply, resetAt, `Too many ${what}. Wait 15 minutes, and try again.`);
    }
  }

  return {
    /** Counts before the attempt, so that parallel guesses cannot all slip through, and refunds one that succeeds. */
    async guess<Result>(reply: FastifyReply, account: string, attempt: () => Promise<Result>): Promise<Result> {
      const network = networkOf(reply.request.ip);
      const counts = [
        [fromNetwork, network] as const,
        [atAccountFromNetwork, `${network} ${account}`] as const,
        [atAccount, account] as const,
      ];
      spend(reply, counts, "failed attempts");
      const result = await attempt();
      for (const [limiter, key] of counts) limiter(key, -1);
      return result;
    },

    code: (reply: FastifyReply, userId: number) => spend(reply, [[codesTo, String(userId)]], "requests for a code"),

    sso: (reply: FastifyReply) => spend(reply, [[ssoFromNetwork, networkOf(reply.request.ip)]], "sign-ins"),

    mail(reply: FastifyReply, email: string): void {
      const counts = [[fromNetwork, networkOf(reply.request.ip)] as const, [mailsTo, email] as const];
      spend(reply, counts, "requests for a reset");
    },
  };
}
