import type { FastifyReply, FastifyRequest } from "fastify";
import { admit, type Device, findSignIn, SIGN_IN_MS, type SignIn } from "../../accounts/sign-ins.ts";
import { forbidden, invalid, unauthorized } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Authenticator } from "../http/access.ts";
import { refuseForgery } from "./csrf.ts";

const MAX_USER_AGENT = 300;

function cookieOf({ publicUrl }: Pick<Platform, "publicUrl">) {
  const { protocol, pathname: path } = new URL(publicUrl());
  const secure = protocol === "https:";
  // These prefixes keep an insecure page, or a sibling host, from planting a cookie of its own.
  const prefix = !secure ? "" : path === "/" ? "__Host-" : "__Secure-";
  return { name: `${prefix}hangar`, options: { path, secure, httpOnly: true, sameSite: "lax" as const } };
}

export const secretOf = (request: FastifyRequest, platform: Pick<Platform, "publicUrl">) =>
  request.cookies[cookieOf(platform).name];

export function setCookie(reply: FastifyReply, platform: Pick<Platform, "publicUrl">, secret: string): void {
  const { name, options } = cookieOf(platform);
  reply.setCookie(name, secret, { ...options, maxAge: SIGN_IN_MS / 1000 });
}

export function clearCookie(reply: FastifyReply, platform: Pick<Platform, "publicUrl">): void {
  const { name, options } = cookieOf(platform);
  reply.clearCookie(name, options);
}

/** The single sign-on that this browser began last. */
export const ticketCookieOf = (request: FastifyRequest, platform: Pick<Platform, "publicUrl">) =>
  request.cookies[`${cookieOf(platform).name}-sso`];

export function setTicketCookie(reply: FastifyReply, platform: Pick<Platform, "publicUrl">, ticket: string): void {
  const { name, options } = cookieOf(platform);
  reply.setCookie(`${name}-sso`, ticket, options);
}

export const deviceOf = ({ ip, headers }: FastifyRequest): Device => ({
  address: ip,
  userAgent: (headers["user-agent"] ?? "").slice(0, MAX_USER_AGENT),
});

/** Whose cookie the request carries. Throws if there is none, or if another site sent the request. */
export async function requireSignIn(
  request: FastifyRequest,
  platform: Pick<Platform, "db" | "publicUrl">,
): Promise<SignIn> {
  const secret = secretOf(request, platform);
  const signIn = secret && (await findSignIn(platform.db, secret));
  if (!signIn) throw unauthorized("You are not signed in, or your sign-in has ended.");
  refuseForgery(request, platform, secret);
  return signIn;
}

/** An account spans organizations, so one organization's provider does not open it. */
export async function requirePasswordSignIn(
  request: FastifyRequest,
  platform: Pick<Platform, "db" | "publicUrl">,
): Promise<SignIn> {
  const signIn = await requireSignIn(request, platform);
  if (signIn.confinedTo === null) return signIn;
  throw forbidden("sign_in_confined", "This sign-in opens one organization. Use your password to manage your account.");
}

/** A download, an EventSource or a WebSocket cannot send a header, and names it in the query. */
function organizationIdOf({ headers, query }: FastifyRequest): number | undefined {
  const given = headers["x-organization-id"] ?? (query as { organizationId?: unknown }).organizationId;
  if (given === undefined) return undefined;
  if (!/^\d{1,15}$/.test(String(given))) throw invalid("invalid_request", "The organization's id must be a number.");
  return Number(given);
}

export const cookieAuthenticator =
  (platform: Pick<Platform, "db" | "publicUrl">): Authenticator =>
  async (request) => {
    if (!secretOf(request, platform)) return undefined;
    return admit(platform.db, await requireSignIn(request, platform), organizationIdOf(request));
  };
