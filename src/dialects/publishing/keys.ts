import { randomBytes } from "node:crypto";
import type { Generated, Selectable } from "kysely";
import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Database, Tables } from "../../platform/database.ts";
import { conflict, forbidden, HangarError, invalid, notFound } from "../../platform/errors.ts";
import { newId, sha256 } from "../../platform/ids.ts";
import { requireKeysWithinPlan } from "./plans.ts";
import { type Bound, boundTo, type Target } from "./targets.ts";

export const SURFACES = ["openai", "webhook", "mcp", "widget"] as const;
export type Surface = (typeof SURFACES)[number];

declare module "../../platform/database.ts" {
  interface Tables {
    publishKeys: Bound & {
      seq: Generated<number>;
      /** It outlasts a rotation, and so do the key's sessions. */
      id: string;
      name: string;
      description: string;
      hash: string;
      prefix: string;
      /** A JSON array; null for all. */
      surfaces: string | null;
      allowShell: 0 | 1;
      rateLimitPerMinute: number | null;
      createdAt: number;
      lastUsedAt: number | null;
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
const LAST_USED_PRECISION_MS = 60_000;

export const surfacesOf = ({ surfaces }: Key): Surface[] => (surfaces ? JSON.parse(surfaces) : [...SURFACES]);

const keysOf = (db: Database, { organizationId, id }: Target) =>
  db.selectFrom("publishKeys").selectAll().where("organizationId", "=", organizationId).where("target", "=", id);

const getKey = (db: Database, target: Target, id: string) =>
  keysOf(db, target)
    .where("id", "=", id)
    .executeTakeFirstOrThrow(() => notFound("key", id));

function mint() {
  const apiKey = `kpn_${randomBytes(16).toString("hex")}`;
  return { apiKey, hash: sha256(apiKey), prefix: apiKey.slice(0, 8) };
}

export async function createKey(db: Database, actor: Actor, target: Target, wanted: NewKey) {
  const { name, description = "", rateLimitPerMinute, surfaces, allowShell = false } = wanted;
  if (surfaces?.includes("widget") && target.hasShell && !allowShell) {
    throw invalid(
      "shell_not_allowed",
      `${target.name} has a shell, and a widget's key is public. Set allowShell to true if anyone may use that shell.`,
    );
  }
  const { apiKey, hash, prefix } = mint();
  const id = newId("key");
  await db.transaction().execute(async (tx) => {
    if (
      await keysOf(tx, target)
        .limit(1)
        .offset(MAX_KEYS - 1)
        .executeTakeFirst()
    )
      throw conflict("too_many_keys", `An agent may have ${MAX_KEYS} keys. Delete some first.`);
    const powers = {
      surfaces: surfaces && JSON.stringify([...new Set(surfaces)]),
      allowShell: allowShell ? 1 : 0,
    } as const;
    const row = { id, name, description, hash, prefix, rateLimitPerMinute, createdAt: Date.now() };
    await tx
      .insertInto("publishKeys")
      .values({ ...row, ...powers, ...boundTo(target) })
      .execute();
    await requireKeysWithinPlan(tx, target.organizationId);
    await audit(tx, actor, "key.created", id, { name, agentId: target.id, surfaces, allowShell });
  });
  return { serverId: id, apiKey, apiKeyPrefix: prefix };
}

export function rotateKey(db: Database, actor: Actor, target: Target, id: string) {
  const { apiKey, hash, prefix } = mint();
  return db.transaction().execute(async (tx) => {
    const old = await getKey(tx, target, id);
    const trail = { keyId: id, hash: old.hash, prefix: old.prefix, rotatedTo: prefix, rotatedAt: Date.now() };
    await tx.insertInto("rotatedKeys").values(trail).execute();
    await tx.updateTable("publishKeys").set({ hash, prefix }).where("id", "=", id).execute();
    await audit(tx, actor, "key.rotated", id, { name: old.name, prefix: old.prefix, rotatedTo: prefix });
    return { apiKey, apiKeyPrefix: prefix };
  });
}

export function deleteKey(db: Database, actor: Actor, target: Target, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { name } = await getKey(tx, target, id);
    await tx.deleteFrom("publishKeys").where("id", "=", id).execute();
    await audit(tx, actor, "key.deleted", id, { name, agentId: target.id });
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
  const hash = sha256(apiKey ?? "");
  const key = await db.selectFrom("publishKeys").selectAll().where("hash", "=", hash).executeTakeFirst();
  if (key) return key;
  if (await db.selectFrom("rotatedKeys").select("seq").where("hash", "=", hash).executeTakeFirst())
    throw forbidden("api_key_disabled", "This API key is disabled: it has been rotated. Use the new one.");
  const fault = apiKey ? "Invalid API key" : "Missing API key";
  throw new HangarError(401, "invalid_api_key", `${fault}. Send a kpn_ key as a Bearer token, or as ?key=.`);
}

export async function noteUse(db: Database, { id, lastUsedAt }: Key): Promise<void> {
  if (Date.now() - (lastUsedAt ?? 0) < LAST_USED_PRECISION_MS) return;
  await db.updateTable("publishKeys").set({ lastUsedAt: Date.now() }).where("id", "=", id).execute();
}
