import type { Caller } from "../../accounts/access.ts";
import { type KeyColumns, keysIn } from "../../accounts/keys.ts";
import type { AppVersion } from "../../catalog/apps/store.ts";
import type { Database } from "../../platform/database.ts";
import { conflict, forbidden, invalid, notFound, unauthorized } from "../../platform/errors.ts";
import { newProtocolId } from "./ids.ts";
import { type AppScope, getScope, type Permission } from "./scopes.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** A key belongs to its app, and outlasts the member who made it. */
    appKeys: KeyColumns & { appId: number; scope: string; name: string; createdBy: number };
  }
}

export type AppKey = Awaited<ReturnType<typeof listKeys>>[number];

/** With `appScope`, the caller came with an app's key. */
export type ProtocolCaller = Caller & { appScope?: AppScope };

export const KEY_PREFIX = "ha_app_";
const MAX_KEYS = 100;

const appKeys = keysIn({
  table: "appKeys",
  start: KEY_PREFIX,
  audited: { created: "app.key_created", revoked: "app.key_revoked" },
});

export const listKeys = (db: Database, { id }: AppVersion) =>
  db
    .selectFrom("appKeys")
    .select(["id", "scope", "name", "prefix", "createdAt", "lastUsedAt"])
    .where("appId", "=", id)
    .orderBy("createdAt")
    .execute();

export function createKey(db: Database, caller: Caller, app: AppVersion, scope: string, name: string) {
  return db.transaction().execute(async (tx) => {
    await getScope(tx, app.id, scope);
    const keys = await listKeys(tx, app);
    if (keys.some((key) => key.scope === scope && key.name === name)) {
      throw conflict("key_exists", `The scope "${scope}" already has a key named "${name}".`);
    }
    if (keys.length >= MAX_KEYS) throw invalid("too_many_keys", `An app can have ${MAX_KEYS} keys. Revoke one first.`);

    const values = { id: newProtocolId("ak"), appId: app.id, scope, name, createdBy: caller.userId };
    const { row, secret } = await appKeys.create(tx, caller, values, { app: app.id, name, scope });
    return { id: row.id, scope, name, prefix: row.prefix, createdAt: row.createdAt, lastUsedAt: null, secret };
  });
}

export function revokeKey(db: Database, caller: Caller, app: AppVersion, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const key = (await listKeys(tx, app)).find((key) => key.id === id);
    if (!key) throw notFound("key", id);
    await appKeys.revoke(tx, caller, id, { app: app.id, name: key.name });
  });
}

export async function authenticateKey(db: Database, secret: string) {
  const key = await appKeys.find(db, secret);
  const app =
    key && (await db.selectFrom("apps").select("organizationId").where("id", "=", key.appId).executeTakeFirst());
  if (!key || !app) throw unauthorized("This app key is not valid. It may have been revoked.");

  await appKeys.noteUse(db, key);
  const { id, appId, scope, createdBy } = key;
  const appScope = await getScope(db, appId, scope);
  const caller: ProtocolCaller = {
    organizationId: app.organizationId,
    userId: createdBy,
    via: id,
    role: "member",
    scopes: ["agents:write"],
    appScope,
  };
  return { appId, caller };
}

/** A token or a sign-in is bound by its rights instead. */
export function requirePermission({ appScope }: ProtocolCaller, permission: Permission): void {
  if (!appScope || appScope.permissions.includes(permission)) return;
  throw forbidden("permission_lacking", `This key's scope, "${appScope.name}", lacks the permission ${permission}.`);
}
