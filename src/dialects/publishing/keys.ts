import { randomBytes } from "node:crypto";
import type { Generated, Selectable } from "kysely";
import type { Actor, Caller } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import { type KeyColumns, keysIn } from "../../accounts/keys.ts";
import { hasGrantsUnder } from "../../catalog/tools/oauth/grants.ts";
import type { Database, Tables } from "../../platform/database.ts";
import { conflict, forbidden, HangarError, invalid, notFound } from "../../platform/errors.ts";
import { newId, sha256 } from "../../platform/ids.ts";
import { mayCrossRealms, nameOf } from "../../runs/end-users.ts";
import { requireKeysWithinPlan } from "./plans.ts";
import { type Bound, boundTo, type Target } from "./targets.ts";

export const SURFACES = ["openai", "webhook", "mcp", "widget"] as const;
export type Surface = (typeof SURFACES)[number];

declare module "../../platform/database.ts" {
  interface Tables {
    /** A key's id outlasts a rotation, and so do its sessions. */
    publishKeys: Bound &
      KeyColumns & {
        seq: Generated<number>;
        name: string;
        description: string;
        /** A JSON array; null for all. */
        surfaces: string | null;
        allowShell: 0 | 1;
        rateLimitPerMinute: number | null;
      };
    rotatedKeys: {
      seq: Generated<number>;
      hash: string;
      keyId: string;
      prefix: string;
      rotatedTo: string;
      rotatedAt: number;
    };
  }
}

export type Key = Selectable<Tables["publishKeys"]>;

export interface NewKey {
  name: string;
  description?: string | undefined;
  rateLimitPerMinute?: number | undefined;
  surfaces?: Surface[] | undefined;
  allowShell?: boolean | undefined;
}

const MAX_KEYS = 1000;

const publishKeys = keysIn({
  table: "publishKeys",
  start: "kpn_",
  random: () => randomBytes(16).toString("hex"),
  audited: { created: "key.created", revoked: "key.deleted" },
});

export const { noteUse } = publishKeys;

export const surfacesOf = ({ surfaces }: Key): Surface[] => (surfaces ? JSON.parse(surfaces) : [...SURFACES]);

const keysOf = (db: Database, { organizationId, id }: Target) =>
  db.selectFrom("publishKeys").selectAll().where("organizationId", "=", organizationId).where("target", "=", id);

const getKey = (db: Database, target: Target, id: string) =>
  keysOf(db, target)
    .where("id", "=", id)
    .executeTakeFirstOrThrow(() => notFound("key", id));

export async function createKey(db: Database, actor: Actor, target: Target, wanted: NewKey) {
  const { name, description = "", rateLimitPerMinute, surfaces, allowShell = false } = wanted;
  if (surfaces?.includes("widget") && target.hasShell && !allowShell) {
    throw invalid(
      "shell_not_allowed",
      `${target.name} has a shell, and a widget's key is public. Set allowShell to true if anyone may use that shell.`,
    );
  }
  const values = {
    ...boundTo(target),
    id: newId("key"),
    name,
    description,
    rateLimitPerMinute,
    surfaces: surfaces && JSON.stringify([...new Set(surfaces)]),
    allowShell: allowShell ? 1 : 0,
  } as const;
  return db.transaction().execute(async (tx) => {
    const lastAllowed = keysOf(tx, target)
      .limit(1)
      .offset(MAX_KEYS - 1);
    if (await lastAllowed.executeTakeFirst())
      throw conflict("too_many_keys", `An agent may have ${MAX_KEYS} keys. Delete some first.`);
    const details = { name, agentId: target.id, surfaces, allowShell };
    const { row, secret } = await publishKeys.create(tx, actor, values, details);
    await requireKeysWithinPlan(tx, target.organizationId);
    return { serverId: row.id, apiKey: secret, apiKeyPrefix: row.prefix };
  });
}

/** Whoever gets a key's next value speaks for all of its end users. */
async function requireRightToRotate(db: Database, caller: Caller, { organizationId, id }: Key): Promise<void> {
  if (mayCrossRealms(caller) || !(await hasGrantsUnder(db, organizationId, nameOf({ realm: "key", id })))) return;
  throw forbidden(
    "realm_not_allowed",
    "This key's users have connected accounts, so rotating it needs an admin's members:write. You can delete it, and make another.",
  );
}

export function rotateKey(db: Database, actor: Caller, target: Target, id: string) {
  return db.transaction().execute(async (tx) => {
    const old = await getKey(tx, target, id);
    await requireRightToRotate(tx, actor, old);
    const { secret, prefix } = await publishKeys.renew(tx, id);
    const trail = { keyId: id, hash: old.hash, prefix: old.prefix, rotatedTo: prefix, rotatedAt: Date.now() };
    await tx.insertInto("rotatedKeys").values(trail).execute();
    await audit(tx, actor, "key.rotated", id, { name: old.name, prefix: old.prefix, rotatedTo: prefix });
    return { apiKey: secret, apiKeyPrefix: prefix };
  });
}

export function deleteKey(db: Database, actor: Actor, target: Target, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { name } = await getKey(tx, target, id);
    await publishKeys.revoke(tx, actor, id, { name, agentId: target.id });
  });
}

/** Oldest first, each with the values that it had before. */
export async function listKeys(db: Database, target: Target) {
  const trail = db.selectFrom("rotatedKeys").select(["prefix", "rotatedTo", "rotatedAt"]).orderBy("seq");
  const keys = await keysOf(db, target).orderBy("seq").execute();
  return Promise.all(
    keys.map(async (key) => ({ ...key, rotations: await trail.where("keyId", "=", key.id).execute() })),
  );
}

export async function authenticateKey(db: Database, apiKey: string | undefined): Promise<Key> {
  const key = await publishKeys.find(db, apiKey ?? "");
  if (key) return key;
  const hash = sha256(apiKey ?? "");
  if (await db.selectFrom("rotatedKeys").select("seq").where("hash", "=", hash).executeTakeFirst())
    throw forbidden("api_key_disabled", "This API key is disabled: it has been rotated. Use the new one.");
  const fault = apiKey ? "Invalid API key" : "Missing API key";
  throw new HangarError(401, "invalid_api_key", `${fault}. Send a kpn_ key as a Bearer token, or as ?key=.`);
}
