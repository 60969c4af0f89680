import type { Caller } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { AppVersion } from "../../catalog/apps/store.ts";
import type { Database } from "../../platform/database.ts";
import { conflict, forbidden, invalid, notFound, unauthorized } from "../../platform/errors.ts";
import { newSecret, sha256 } from "../../platform/ids.ts";
import { newProtocolId } from "./ids.ts";
import { type AppScope, getScope, type Permission } from "./scopes.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** A key belongs to its app, and outlasts the member who made it. */
    appKeys: {
      id: string;
      appId: number;
      scope: string;
      name: string;
      hash: string;
      prefix: string;
      createdBy: number;
      createdAt: number;
      lastUsedAt: number | null;
    };
  }
}

export type AppKey = Awaited<ReturnType<typeof listKeys>>[number];

/** With `appScope`, the caller came with an app's key. */
export type ProtocolCaller = Caller & { appScope?: AppScope };

export const KEY_PREFIX = "ha_app_";
const MAX_KEYS = 100;
const LAST_USE_PRECISION_MS = 60_000;

export const listKeys = (db: Database, { id }: AppVersion) =>
  db
    .selectFrom("appKeys")
    .select(["id", "scope", "name", "prefix", "createdAt", "lastUsedAt"])
    .where("appId", "=", id)
    .orderBy("createdAt")
    .execute();

/** Only the hash is kept: the secret in the result can never be shown again. */
export function createKey(db: Database, caller: Caller, app: AppVersion, scope: string, name: string) {
  return db.transaction().execute(async (tx) => {
    await getScope(tx, app.id, scope);
    const keys = await listKeys(tx, app);
    if (keys.some((key) => key.scope === scope && key.name === name)) {
      throw conflict("key_exists", `The scope "${scope}" already has a key named "${name}".`);
    }
    if (keys.length >= MAX_KEYS) throw invalid("too_many_keys", `An app can have ${MAX_KEYS} keys. Revoke one first.`);

    const secret = KEY_PREFIX + newSecret();
    const prefix = secret.slice(0, KEY_PREFIX.length + 4);
    const key = { id: newProtocolId("ak"), scope, name, prefix, createdAt: Date.now(), lastUsedAt: null };
    await tx
      .insertInto("appKeys")
      .values({ ...key, appId: app.id, hash: sha256(secret), createdBy: caller.userId })
      .execute();
    await audit(tx, caller, "app.key_created", key.id, { app: app.id, name, scope });
    return { ...key, secret };
  });
}

export function revokeKey(db: Database, caller: Caller, app: AppVersion, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { name } = await tx
      .deleteFrom("appKeys")
      .where((row) => row.and({ appId: app.id, id }))
      .returning("name")
      .executeTakeFirstOrThrow(() => notFound("key", id));
    await audit(tx, caller, "app.key_revoked", id, { app: app.id, name });
  });
}

export async function authenticateKey(db: Database, secret: string) {
  const { id, appId, organizationId, scope, createdBy, lastUsedAt } = await db
    .selectFrom("appKeys")
    .innerJoin("apps", "apps.id", "appKeys.appId")
    .selectAll("appKeys")
    .select("organizationId")
    .where("hash", "=", sha256(secret))
    .executeTakeFirstOrThrow(() => unauthorized("This app key is not valid. It may have been revoked."));

  if (Date.now() - (lastUsedAt ?? 0) > LAST_USE_PRECISION_MS) {
    const note = db.updateTable("appKeys").set({ lastUsedAt: Date.now() }).where("id", "=", id);
    // Reading must go on while the disk is full.
    await note.execute().catch(() => {});
  }
  const appScope = await getScope(db, appId, scope);
  const caller: ProtocolCaller = {
    organizationId,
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
