import type { FastifyInstance, FastifyRequest } from "fastify";
import { getMember } from "../../../accounts/members.ts";
import { matchesHost } from "../../../platform/addresses.ts";
import { HangarError, unauthorized } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { Authenticator } from "../../http/access.ts";

/** The headers open the catalog and nothing else: no token, secret or member can be reached with them. */
const isCatalogRoute = ({ routeOptions }: FastifyRequest) => String(routeOptions.config.access).startsWith("catalog:");

function claimOf({ headers }: FastifyRequest, name: "x-client-id" | "x-user-id"): number | undefined {
  if (headers[name] === undefined) return undefined;
  if (!/^\d{1,15}$/.test(String(headers[name]))) throw unauthorized(`${name} must be a number.`);
  return Number(headers[name]);
}

const memberOf = ({ db }: Pick<Platform, "db">, organizationId: number, userId: number) =>
  getMember(db, organizationId, userId).catch((error) => {
    throw error instanceof HangarError ? unauthorized("x-user-id is not a member of the organization.") : error;
  });

/** Takes a service's word for who it acts for, if the operator has listed its address. */
export const serviceAuthenticator =
  (platform: Pick<Platform, "db" | "settings">): Authenticator =>
  async (request) => {
    if (!isCatalogRoute(request)) return undefined;
    const [organizationId, userId] = [claimOf(request, "x-client-id"), claimOf(request, "x-user-id")];
    if (organizationId === undefined || userId === undefined) return undefined;
    if (!platform.settings.HANGAR_SERVICE_NETWORKS.some((rule) => matchesHost(rule, request.ip))) {
      throw unauthorized("x-client-id and x-user-id prove nothing alone. Add: Authorization: Bearer ha_live_…");
    }
    const { role } = await memberOf(platform, organizationId, userId);
    return { organizationId, userId, role, scopes: null, via: "service" };
  };

/** Beside a token or a cookie, the headers must agree with it, or a file could land in an organization nobody meant. */
export function checkServiceHeaders(app: FastifyInstance, platform: Pick<Platform, "db">): void {
  app.addHook("onRequest", async (request) => {
    if (!request.caller || !isCatalogRoute(request)) return;
    const { organizationId } = request.caller;
    if ((claimOf(request, "x-client-id") ?? organizationId) !== organizationId) {
      throw unauthorized(`x-client-id does not match your credentials, which are for organization ${organizationId}.`);
    }
    const userId = claimOf(request, "x-user-id");
    if (userId !== undefined) await memberOf(platform, organizationId, userId);
  });
}
