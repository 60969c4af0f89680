import type { Actor } from "../../../accounts/access.ts";
import { audit } from "../../../accounts/audit.ts";
import { forgetDefaultModel } from "../../../accounts/organizations.ts";
import { conflict, invalid, notFound } from "../../../platform/errors.ts";
import type { Platform } from "../../../platform/platform.ts";
import { ownModelId } from "../own.ts";
import { type Fields, missingFields, SECRET_FIELDS } from "../providers/provider.ts";
import { VENDOR_PROVIDERS, type Vendor } from "../providers/providers.ts";
import { MASK, type STATUSES } from "./schema.ts";

export interface Connection {
  id: string;
  organizationId: number;
  /** What agents and apps call it. */
  modelId: string;
  name: string;
  provider: Vendor;
  /** What the provider calls the model. */
  model: string;
  status: (typeof STATUSES)[number];
  fields: Fields;
  createdAt: number;
  updatedAt: number;
}

declare module "../../../platform/database.ts" {
  interface Tables {
    modelConnections: Omit<Connection, "fields"> & { fields: Buffer };
  }
}

type Store = Pick<Platform, "db" | "vault">;
type Draft = Pick<Connection, "id" | "name" | "provider" | "fields"> & { model?: string | undefined };
type Changes = { fields?: Fields | undefined; status?: Connection["status"] | undefined };

const MAX_CONNECTIONS = 200;
const contextOf = (id: string) => ["model connection", id];

export async function listConnections({ db, vault }: Store, organizationId: number): Promise<Connection[]> {
  const all = db.selectFrom("modelConnections").selectAll().where("organizationId", "=", organizationId);
  const rows = await all.orderBy("modelId").execute();
  if (rows.length === 0) return [];
  const key = await vault.organizationKey(organizationId);
  return rows.map((row) => ({ ...row, fields: JSON.parse(key.open(contextOf(row.id), row.fields)) }));
}

export async function getConnection(store: Store, organizationId: number, id: string): Promise<Connection> {
  const connection = (await listConnections(store, organizationId)).find((one) => one.id === id);
  if (!connection) throw notFound("connection", id);
  return connection;
}

export async function addConnection({ db, vault }: Store, actor: Actor, draft: Draft): Promise<Connection> {
  const { id, name, provider, fields } = draft;
  const missing = missingFields(VENDOR_PROVIDERS[provider], fields, (field) => `fields.${field}`);
  const model = fields.MODEL_NAME ?? draft.model ?? fields.deployment_id;
  if (!model) missing.push(provider === "API" ? "fields.MODEL_NAME" : "model");
  if (!model || missing.length > 0) throw invalid("missing_fields", `${provider} needs ${missing.join(", ")}.`);

  requireRoom(fields);

  const { organizationId } = actor;
  const modelId = ownModelId("connection", name);
  const times = { createdAt: Date.now(), updatedAt: Date.now() };
  const connection: Connection = { ...draft, ...times, organizationId, modelId, model, status: "ACTIVE" };
  const sealed = (await vault.organizationKey(organizationId)).seal(contextOf(id), JSON.stringify(fields));
  await db.transaction().execute(async (tx) => {
    const all = tx.selectFrom("modelConnections").where("organizationId", "=", organizationId);
    const others = await all.select(["name", "modelId"]).execute();
    const twin = others.find((other) => other.modelId === modelId);
    if (twin) throw conflict("name_taken", `The connection "${twin.name}" is already offered as ${modelId}.`);
    if (others.length >= MAX_CONNECTIONS)
      throw conflict("too_many_connections", `An organization may have ${MAX_CONNECTIONS} connections.`);
    await tx
      .insertInto("modelConnections")
      .values({ ...connection, fields: sealed })
      .execute();
    await audit(tx, actor, "connection.created", id, { name, provider, model });
  });
  return connection;
}

/** Fields that are left out stay, and so does a key that comes back masked. */
export async function changeConnection(store: Store, actor: Actor, id: string, changes: Changes): Promise<Connection> {
  const old = await getConnection(store, actor.organizationId, id);
  const given = withoutMasked(changes.fields ?? {}, old.fields);
  const fields = { ...old.fields, ...given };
  // A new access key takes the place of the old one's session token, and of an API key.
  if (given.SECRET_ACCESS_KEY) Object.assign(fields, { SESSION_TOKEN: given.SESSION_TOKEN, API_KEY: given.API_KEY });
  // Or whoever may edit a connection could have its key sent to a server of theirs.
  const moved = fields.BASE_URL !== old.fields.BASE_URL || fields.your_resource_name !== old.fields.your_resource_name;
  const kept = SECRET_FIELDS.find((name) => fields[name] && !given[name]);
  if (moved && kept)
    throw invalid("key_required", `A stored key is not sent to a new address. Give fields.${kept} again.`);

  requireRoom(fields);

  const update = { status: changes.status ?? old.status, model: given.MODEL_NAME ?? old.model, updatedAt: Date.now() };
  const sealed = (await store.vault.organizationKey(actor.organizationId)).seal(contextOf(id), JSON.stringify(fields));
  await store.db.transaction().execute(async (tx) => {
    await tx
      .updateTable("modelConnections")
      .set({ ...update, fields: sealed })
      .where("id", "=", id)
      .execute();
    await audit(tx, actor, "connection.updated", id, { status: update.status, fields: Object.keys(given) });
  });
  return { ...old, ...update, fields };
}

export async function removeConnection(store: Store, actor: Actor, id: string): Promise<void> {
  const { name, modelId } = await getConnection(store, actor.organizationId, id);
  await store.db.transaction().execute(async (tx) => {
    await tx.deleteFrom("modelConnections").where("id", "=", id).execute();
    await forgetDefaultModel(tx, actor.organizationId, modelId);
    await audit(tx, actor, "connection.deleted", id, { name });
  });
}

function requireRoom({ context, output }: Fields): void {
  if (context && output && output >= context) throw invalid("invalid_limits", "output must be less than context.");
}

/** A long key keeps its last four characters, by which people tell keys apart. */
export function masked(fields: Fields): Fields {
  const shown = { ...fields };
  for (const name of SECRET_FIELDS) {
    const secret = fields[name];
    if (secret) shown[name] = MASK + (name === "API_KEY" && secret.length >= 24 ? secret.slice(-4) : "");
  }
  return shown;
}

function withoutMasked(given: Fields, stored: Fields): Fields {
  const [changed, shown] = [{ ...given }, masked(stored)];
  for (const name of SECRET_FIELDS) if (changed[name] === shown[name]) delete changed[name];
  return changed;
}
