import type { FastifyRequest } from "fastify";
import { authenticateToken } from "../../../accounts/tokens.ts";
import { forbidden } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import { type Authenticator, bearerOf } from "../../http/access.ts";
import { findAppBy } from "../apps.ts";
import { authenticateKey, KEY_PREFIX, requirePermission } from "../keys.ts";
import type { Permission } from "../scopes.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    /** Opens the route to the keys of the app in its path, if their scope has one of these. */
    permissions?: [Permission, ...Permission[]];
  }
}

/** The protocol's clients send a key in `x-api-key`, or in `Authorization` with or without a scheme. */
function keyOf(request: FastifyRequest): string | undefined {
  const { "x-api-key": named, authorization = "" } = request.headers;
  return String(named ?? "") || (bearerOf(request) ?? /^\S+$/.exec(authorization)?.[0]);
}

export const keyAuthenticator =
  ({ db }: Pick<Platform, "db">): Authenticator =>
  async (request) => {
    const { speaksProtocol, permissions } = request.routeOptions.config;
    const key = speaksProtocol && keyOf(request);
    if (!key) return undefined;
    if (!key.startsWith(KEY_PREFIX)) return authenticateToken(db, key);

    const { appId, caller } = await authenticateKey(db, key);
    if (!permissions) throw forbidden("token_needed", "An app key cannot do this. Use a ha_live_ token.");
    const app = await findAppBy(db, caller.organizationId, (request.params as { appId: string }).appId);
    if (app?.id !== appId) throw forbidden("wrong_app", "This key belongs to another app.");
    requirePermission(caller, permissions.find((one) => caller.appScope?.permissions.includes(one)) ?? permissions[0]);
    return caller;
  };
