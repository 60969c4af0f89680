import { type Generated, type Selectable, sql } from "kysely";
import type { Database, Tables } from "../../../platform/database.ts";
import { notFound } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { Key } from "../../../platform/vault.ts";
import type { Adapter } from "../adapter.ts";
import { type Access, parseValues, type Values } from "../config.ts";
import { getAdapter } from "../registry.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    channelInstances: {
      id: number;
      organizationId: number;
      userId: number;
      type: string;
      name: string;
      target: string | null;
      config: Buffer;
      revision: number;
      /** It takes no more messages, and goes once it has answered those that it has. */
      retired: Generated<0 | 1>;
      faults: Generated<string>;
      shown: Generated<string>;
      dueAt: number | null;
      createdAt: number;
    };
    channelState: { instanceId: number; key: string; sealed: Buffer };
  }
}

export type InstanceRow = Selectable<Tables["channelInstances"]>;

/** What can go wrong with an instance. Each is cleared by its own next success. */
export type Activity = "register" | "connection" | "schedule" | "send" | "target";

export interface Instance extends Omit<InstanceRow, "config" | "faults" | "shown"> {
  adapter: Adapter;
  values: Values;
  config: unknown;
  access: Access;
  faults: Partial<Record<Activity, string>>;
  shown: Record<string, string>;
  box: Box;
}

export type Box = ReturnType<typeof boxFor>;

/** Encrypts JSON so that it opens only for the same instance and purpose. */
export const boxFor = (key: Key, instanceId: number) => ({
  seal: (purpose: string, value: unknown) => key.seal(["channel", instanceId, purpose], JSON.stringify(value)),
  open: <Value>(purpose: string, sealed: Buffer): Value =>
    JSON.parse(key.open(["channel", instanceId, purpose], sealed)),
  /** Stands for a text without giving it, or the instance's id, away. */
  pseudonym: (text: string) => key.sign(`channel ${instanceId} ${text}`).slice(0, 22),
});

type Store = Pick<Platform, "db" | "vault">;

async function unseal({ vault }: Store, row: InstanceRow): Promise<Instance> {
  const box = boxFor(await vault.organizationKey(row.organizationId), row.id);
  const adapter = getAdapter(row.type);
  const values = box.open<Values>("config", row.config);
  const [faults, shown] = [JSON.parse(row.faults), JSON.parse(row.shown)];
  return { ...row, ...parseValues(adapter, values), adapter, values, faults, shown, box };
}

export const instancesOf = (db: Database, organizationId: number) =>
  db.selectFrom("channelInstances").where("organizationId", "=", organizationId).where("retired", "=", 0);

/** For a webhook or a job, which know the instance before its organization. */
export async function loadInstance(store: Store, id: number): Promise<Instance | undefined> {
  const row = await store.db.selectFrom("channelInstances").selectAll().where("id", "=", id).executeTakeFirst();
  return row && unseal(store, row);
}

export async function findInstance(store: Store, organizationId: number, id: number): Promise<Instance | undefined> {
  const row = await instancesOf(store.db, organizationId).selectAll().where("id", "=", id).executeTakeFirst();
  return row && unseal(store, row);
}

export async function getInstance(store: Store, organizationId: number, id: number): Promise<Instance> {
  const instance = await findInstance(store, organizationId, id);
  if (!instance) throw notFound("channel instance", id);
  return instance;
}

export async function listInstances(store: Store, organizationId: number): Promise<Instance[]> {
  const rows = await instancesOf(store.db, organizationId).selectAll().orderBy("createdAt").execute();
  return Promise.all(rows.map((row) => unseal(store, row)));
}

/** The row, unless the instance has been edited since it was read. */
export const whileCurrent = (db: Database, { id, revision }: Instance) =>
  db.updateTable("channelInstances").where("id", "=", id).where("revision", "=", revision);

/** A null removes its key. Nothing is written if nothing changes, as after most successes. */
export async function patchStatus(db: Database, instance: Instance, column: "faults" | "shown", changes: object) {
  const patched = sql<string>`json_patch(${sql.ref(column)}, ${JSON.stringify(changes)})`;
  await whileCurrent(db, instance).set(column, patched).where(column, "!=", patched).execute();
}

export function stateOf(db: Database, { id: instanceId, box }: Instance) {
  const erasing = db.deleteFrom("channelState").where("instanceId", "=", instanceId);
  return {
    async get<Value>(key: string) {
      const rows = db.selectFrom("channelState").select("sealed").where("instanceId", "=", instanceId);
      const row = await rows.where("key", "=", key).executeTakeFirst();
      return row && box.open<Value>(`state ${key}`, row.sealed);
    },
    async set(key: string, value: unknown) {
      if (value === undefined) return void (await erasing.where("key", "=", key).execute());
      await db
        .replaceInto("channelState")
        .values({ instanceId, key, sealed: box.seal(`state ${key}`, value) })
        .execute();
    },
    clear: async () => void (await erasing.execute()),
  };
}

/** Deletes a retired instance that has nothing left to do, and says whether it did. */
export async function removeIfSpent(db: Database, id: number): Promise<boolean> {
  const rowsIn = (table: "channelMessages" | "channelDeliveries") =>
    db
      .selectFrom(table)
      .select("seq")
      .where("instanceId", "=", id)
      .where("status", "in", ["received", "running", "pending"]);
  const { numDeletedRows } = await db
    .deleteFrom("channelInstances")
    .where("id", "=", id)
    .where("retired", "=", 1)
    .where(({ not, exists }) => not(exists(rowsIn("channelMessages").unionAll(rowsIn("channelDeliveries")))))
    .executeTakeFirst();
  return numDeletedRows > 0;
}
