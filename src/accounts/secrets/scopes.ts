import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../../platform/database.ts";
import { conflict, invalid, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { type PageRequest, pageOf, positionOf } from "../../platform/paging.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Actor } from "../access.ts";
import { audit } from "../audit.ts";
import type { Budget, BudgetPeriod } from "../budget.ts";
import { cipherFor, type Place, secretsIn } from "./secrets.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    scopes: {
      seq: Generated<number>;
      id: string;
      organizationId: number;
      name: string;
      /** Its agents get the organization's secrets too. */
      organizationSecrets: Generated<0 | 1>;
      budgetUsd: number | null;
      budgetPeriod: Generated<BudgetPeriod>;
    };
  }
}

export type Scope = Selectable<Tables["scopes"]>;
export type ScopeSettings = Partial<Budget & { organizationSecrets: boolean }>;

const MAX_SCOPES = 100_000;
const NAMED_IN_ERRORS = 50;

const scopesOf = (db: Database, organizationId: number) =>
  db.selectFrom("scopes").where("organizationId", "=", organizationId);

const columnsOf = <Given extends ScopeSettings>({ organizationSecrets, ...others }: Given) => ({
  ...others,
  organizationSecrets: organizationSecrets === undefined ? undefined : (Number(organizationSecrets) as 0 | 1),
});

async function requireFreeName(tx: Database, organizationId: number, name: string, ownId?: string) {
  const holder = await scopesOf(tx, organizationId).select("id").where("name", "=", name).executeTakeFirst();
  if (holder && holder.id !== ownId) throw conflict("scope_name_taken", `There already is a scope named "${name}".`);
}

export function createScope(db: Database, actor: Actor, name: string, settings: ScopeSettings = {}): Promise<Scope> {
  return db.transaction().execute(async (tx) => {
    const scopes = scopesOf(tx, actor.organizationId);
    await requireFreeName(tx, actor.organizationId, name);
    if (
      await scopes
        .select("id")
        .limit(1)
        .offset(MAX_SCOPES - 1)
        .executeTakeFirst()
    ) {
      throw invalid("too_many_scopes", `An organization can have ${MAX_SCOPES} scopes. Delete one first.`);
    }
    const id = newId("scp");
    const values = { id, organizationId: actor.organizationId, name, ...columnsOf(settings) };
    await audit(tx, actor, "scope.created", id, { name, ...settings });
    return tx.insertInto("scopes").values(values).returningAll().executeTakeFirstOrThrow();
  });
}

export function updateScope(db: Database, actor: Actor, id: string, changes: ScopeSettings & { name?: string }) {
  return db.transaction().execute(async (tx) => {
    const scope = await getScope(tx, actor.organizationId, id);
    if (Object.keys(changes).length === 0) return scope;
    if (changes.name !== undefined) await requireFreeName(tx, actor.organizationId, changes.name, id);
    await audit(tx, actor, "scope.updated", id, { name: scope.name, ...changes });
    return tx
      .updateTable("scopes")
      .set(columnsOf(changes))
      .where("id", "=", id)
      .returningAll()
      .executeTakeFirstOrThrow();
  });
}

/** The scope of an agent in this place, if it has one. */
export async function findScope(db: Database, { organizationId, scopeId }: Place): Promise<Scope | undefined> {
  if (scopeId === null) return undefined;
  return scopesOf(db, organizationId).selectAll().where("id", "=", scopeId).executeTakeFirst();
}

export async function listScopes(db: Database, organizationId: number, page: PageRequest) {
  const query = scopesOf(db, organizationId).selectAll().where("seq", ">", positionOf(page));
  return pageOf(
    await query
      .orderBy("seq")
      .limit(page.limit + 1)
      .execute(),
    page,
  );
}

export function getScope(db: Database, organizationId: number, id: string) {
  return scopesOf(db, organizationId)
    .selectAll()
    .where("id", "=", id)
    .executeTakeFirstOrThrow(() => notFound("scope", id));
}

/** The id of the scope that a request chose, by id or by name; null if it chose none. */
export async function chooseScope(
  db: Database,
  organizationId: number,
  { scopeId, scope }: { scopeId?: string; scope?: string },
) {
  if (scopeId === undefined && scope === undefined) return null;
  let query = scopesOf(db, organizationId).select("id");
  if (scopeId !== undefined) query = query.where("id", "=", scopeId);
  if (scope !== undefined) query = query.where("name", "=", scope);
  const found = await query.executeTakeFirst();
  if (found) return found.id;

  const { items, nextCursor } = await listScopes(db, organizationId, { limit: NAMED_IN_ERRORS });
  const valid = items.map(({ id, name }) => `${name} (${id})`).join(", ") + (nextCursor ? ", …" : "");
  const asked = [scope, scopeId].filter((part) => part !== undefined).join('" with the id "');
  throw invalid(
    "unknown_scope",
    `There is no scope "${asked}". ${valid ? `Choose from: ${valid}.` : "Create one first."}`,
  );
}

/** Its secrets and agents move to the organization's level. Returns the keys that moved. */
export async function deleteScope({ db, vault }: Pick<Platform, "db" | "vault">, actor: Actor, id: string) {
  const { name } = await getScope(db, actor.organizationId, id);
  const from = { organizationId: actor.organizationId, scopeId: id };
  const to = { ...from, scopeId: null };
  const [source, target] = [await cipherFor(vault, from), await cipherFor(vault, to)];

  return db.transaction().execute(async (tx) => {
    const moving = await secretsIn(tx, from).select(["seq", "key", "sealed"]).orderBy("seq").execute();
    const taken = new Set((await secretsIn(tx, to).select("key").execute()).map(({ key }) => key));
    const moved = moving.map(({ key }) => key);
    const clashes = moved.filter((key) => taken.has(key));
    if (clashes.length > 0) {
      const keys = clashes.join(", ");
      throw conflict(
        "secret_exists",
        `The organization already has secrets named ${keys}. Delete one of each pair first.`,
      );
    }

    for (const { seq, key, sealed } of moving) {
      const resealed = target.seal(key, source.open(key, sealed));
      await tx.updateTable("secrets").set({ scopeId: null, sealed: resealed }).where("seq", "=", seq).execute();
    }
    await tx.deleteFrom("scopes").where("id", "=", id).execute();
    await audit(tx, actor, "scope.deleted", id, { name, moved });
    return moved;
  });
}
