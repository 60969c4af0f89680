import type { FastifyRequest } from "fastify";
import { forbidden } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";

/** Only a page that can read our replies learns it, and it does not lead back to the cookie. */
export const csrfTokenOf = (secret: string) => sha256(`csrf ${secret}`);

/** Refuses what a browser sends for another origin's page. Other programs send neither header, and risk no cookie. */
export function requireOwnOrigin({ headers, host }: FastifyRequest, { publicUrl }: Pick<Platform, "publicUrl">): void {
  const { origin, "sec-fetch-site": site } = headers;
  const own = [new URL(publicUrl()).origin, `http://${host}`, `https://${host}`];
  if (site ? site === "same-origin" : origin === undefined || own.includes(origin)) return;
  throw forbidden("cross_origin", `This request came from another site. Open the console at ${publicUrl()}.`);
}

/**
 * The server reads any content type as JSON, so a plain form on another site could call any route. A change therefore
 * needs a header, which no form can send. A WebSocket cannot send one either, and is judged by its origin.
 */
export function refuseForgery(request: FastifyRequest, platform: Pick<Platform, "publicUrl">, secret: string): void {
  const reads = request.method === "GET" || request.method === "HEAD";
  if (!reads || request.headers.upgrade) requireOwnOrigin(request, platform);
  if (reads || sha256(String(request.headers["x-csrf-token"])) === sha256(csrfTokenOf(secret))) return;
  throw forbidden("csrf_token_wrong", "X-CSRF-Token is missing, or belongs to an earlier sign-in. Reload the page.");
}
