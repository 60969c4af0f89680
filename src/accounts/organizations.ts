import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { notFound } from "../platform/errors.ts";
import type { Actor, Role } from "./access.ts";
import { audit } from "./audit.ts";
import type { Budget, BudgetPeriod } from "./budget.ts";

declare module "../platform/database.ts" {
  interface Tables {
    organizations: {
      id: Generated<number>;
      name: string;
      defaultModel: string | null;
      /** The cap on running agents that its admin has set. */
      maxAgents: number | null;
      /** The one that the operator has set. */
      agentAllowance: number | null;
      timeZone: string | null;
      budgetUsd: number | null;
      budgetPeriod: Generated<BudgetPeriod>;
      createdAt: number;
    };
    /** The first owner has no e-mail address until someone sets one. */
    users: { id: Generated<number>; email: string | null; name: string; createdAt: number };
    memberships: { organizationId: number; userId: number; role: Role };
  }
}

export type Organization = Selectable<Tables["organizations"]>;
export type OrganizationChanges = Partial<
  Pick<Organization, "name" | "defaultModel" | "maxAgents" | "timeZone"> & Budget
>;

export async function createUser(tx: Database, name: string, email: string | null = null): Promise<number> {
  const values = { name, email, createdAt: Date.now() };
  return (await tx.insertInto("users").values(values).returning("id").executeTakeFirstOrThrow()).id;
}

export async function createOrganization(tx: Database, name: string, ownerId: number): Promise<number> {
  const values = { name, createdAt: Date.now() };
  const { id } = await tx.insertInto("organizations").values(values).returning("id").executeTakeFirstOrThrow();
  await tx.insertInto("memberships").values({ organizationId: id, userId: ownerId, role: "owner" }).execute();
  return id;
}

export function getOrganization(db: Database, id: number): Promise<Organization> {
  return db
    .selectFrom("organizations")
    .selectAll()
    .where("id", "=", id)
    .executeTakeFirstOrThrow(() => notFound("organization", id));
}

export async function countOrganizations(db: Database): Promise<number> {
  const counting = db.selectFrom("organizations").select(({ fn }) => fn.countAll<number>().as("count"));
  return (await counting.executeTakeFirstOrThrow()).count;
}

/** For the operator alone. Null goes back to the server's default. */
export async function setAgentAllowance(db: Database, id: number, agentAllowance: number | null): Promise<void> {
  await db.updateTable("organizations").set({ agentAllowance }).where("id", "=", id).execute();
}

export function updateOrganization(db: Database, actor: Actor, changes: OrganizationChanges): Promise<Organization> {
  return db.transaction().execute(async (tx) => {
    if (Object.keys(changes).length > 0) {
      await tx.updateTable("organizations").set(changes).where("id", "=", actor.organizationId).execute();
      await audit(tx, actor, "organization.updated", String(actor.organizationId), changes);
    }
    return getOrganization(tx, actor.organizationId);
  });
}

/** The longest-standing owner of an organization, or of the first one. */
export function findOwner(db: Database, organizationId?: number) {
  return db
    .selectFrom("memberships")
    .select(["organizationId", "userId"])
    .where("role", "=", "owner")
    .$if(organizationId !== undefined, (query) => query.where("organizationId", "=", organizationId ?? 0))
    .orderBy("organizationId")
    .orderBy("userId")
    .executeTakeFirst();
}

/** An organization whose default model is removed follows the server's again. */
export async function forgetDefaultModel(tx: Database, organizationId: number, modelId: string): Promise<void> {
  await tx
    .updateTable("organizations")
    .set({ defaultModel: null })
    .where("id", "=", organizationId)
    .where("defaultModel", "=", modelId)
    .execute();
}
