import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { AppVersion } from "../../catalog/apps/store.ts";
import type { Database } from "../../platform/database.ts";
import { conflict, invalid, notFound } from "../../platform/errors.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    appScopes: { appId: number; name: string; permissions: string };
  }
}

export const PERMISSIONS = [
  "RUN_API",
  "SESSION_CREATION",
  "SESSION_TERMINATION",
  "SESSIONS_LIST",
  "DOCUMENT_UPLOAD",
] as const;
export type Permission = (typeof PERMISSIONS)[number];

/** What the keys made in it may do. It has nothing to do with the scopes that hold secrets. */
export interface AppScope {
  name: string;
  permissions: Permission[];
}

const MAX_SCOPES = 50;
/** All that a conversation needs. Listing every user's sessions is not part of that. */
const DEFAULT: AppScope = { name: "default", permissions: PERMISSIONS.filter((one) => one !== "SESSIONS_LIST") };

export async function listScopes(db: Database, appId: number): Promise<AppScope[]> {
  const rows = await db.selectFrom("appScopes").selectAll().where("appId", "=", appId).orderBy("name").execute();
  const stored = rows.map(({ name, permissions }) => ({ name, permissions: JSON.parse(permissions) }));
  return [...new Map([DEFAULT, ...stored].map((scope) => [scope.name, scope])).values()];
}

export async function getScope(db: Database, appId: number, name: string): Promise<AppScope> {
  const scope = (await listScopes(db, appId)).find((one) => one.name === name);
  if (!scope) throw notFound("scope", name);
  return scope;
}

/** Makes the scope or changes it. A permission that is left out stays as it is. */
export function saveScope(
  db: Database,
  actor: Actor,
  { id: appId }: AppVersion,
  name: string,
  changes: Partial<Record<Permission, boolean>>,
): Promise<AppScope> {
  return db.transaction().execute(async (tx) => {
    const scopes = await listScopes(tx, appId);
    const before = scopes.find((one) => one.name === name);
    if (!before && scopes.length >= MAX_SCOPES) {
      throw invalid("too_many_scopes", `An app can have ${MAX_SCOPES} scopes. Delete one first.`);
    }
    const permissions = PERMISSIONS.filter((one) => changes[one] ?? before?.permissions.includes(one));
    await tx
      .replaceInto("appScopes")
      .values({ appId, name, permissions: JSON.stringify(permissions) })
      .execute();
    await audit(tx, actor, "app.scope_set", String(appId), { name, permissions });
    return { name, permissions };
  });
}

export function deleteScope(db: Database, actor: Actor, { id: appId }: AppVersion, name: string): Promise<void> {
  if (name === DEFAULT.name) throw invalid("default_scope", "The default scope cannot be deleted.");
  return db.transaction().execute(async (tx) => {
    const keys = tx.selectFrom("appKeys").select("name");
    const key = await keys.where((row) => row.and({ appId, scope: name })).executeTakeFirst();
    if (key) throw conflict("scope_in_use", `The key "${key.name}" has this scope. Revoke it first.`);
    await tx
      .deleteFrom("appScopes")
      .where((row) => row.and({ appId, name }))
      .returning("name")
      .executeTakeFirstOrThrow(() => notFound("scope", name));
    await audit(tx, actor, "app.scope_deleted", String(appId), { name });
  });
}
