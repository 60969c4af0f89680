import { sql } from "kysely";
import type { Budget, BudgetPeriod } from "../accounts/budget.ts";
import { getOrganization } from "../accounts/organizations.ts";
import { findScope } from "../accounts/secrets/scopes.ts";
import type { Database } from "../platform/database.ts";
import type { AgentOptions } from "./options.ts";
import type { Agent } from "./store.ts";

declare module "../platform/database.ts" {
  interface Tables {
    /** Running totals, so that checking a budget does not add up every call. They outlive the agents that spent them. */
    spending: { spender: string; day: string; usd: number };
  }
}

export type Spender = { kind: "agent" | "scope"; id: string } | { kind: "organization"; id: number };

export interface Limit {
  spender: Spender;
  budgetUsd: number;
  budgetPeriod: BudgetPeriod;
}

type Payer = Pick<Agent, "id" | "organizationId" | "scopeId">;

const keyOf = ({ kind, id }: Spender) => (kind === "organization" ? `org_${id}` : id);
const dayOf = (ms: number) => new Date(ms).toISOString().slice(0, 10);

/** The first day that counts, as text that sorts with the stored days. */
export function firstDayOf(period: BudgetPeriod, now: number): string {
  if (period === "life") return "";
  return period === "day" ? dayOf(now) : `${dayOf(now).slice(0, 7)}-01`;
}

export const budgetOf = ({ budgetUsd, budgetPeriod }: AgentOptions): Budget => ({
  budgetUsd: budgetUsd ?? null,
  budgetPeriod: budgetPeriod ?? "life",
});

export async function addSpending(tx: Database, { id, organizationId, scopeId }: Payer, usd: number): Promise<void> {
  const spenders: Spender[] = [
    { kind: "agent", id },
    { kind: "organization", id: organizationId },
  ];
  if (scopeId !== null) spenders.push({ kind: "scope", id: scopeId });
  const day = dayOf(Date.now());
  await tx
    .insertInto("spending")
    .values(spenders.map((spender) => ({ spender: keyOf(spender), day, usd })))
    .onConflict((conflict) => conflict.doUpdateSet({ usd: sql`usd + excluded.usd` }))
    .execute();
}

export async function spentBy(db: Database, spender: Spender, period: BudgetPeriod): Promise<number> {
  const { usd } = await db
    .selectFrom("spending")
    .select(sql<number>`total(usd)`.as("usd"))
    .where("spender", "=", keyOf(spender))
    .where("day", ">=", firstDayOf(period, Date.now()))
    .executeTakeFirstOrThrow();
  // Sums of binary fractions end in noise.
  return Number(usd.toFixed(10));
}

/** The budgets that hold an agent, narrowest first. */
export async function limitsOf(db: Database, agent: Payer & Pick<Agent, "options">): Promise<Limit[]> {
  const limits: Limit[] = [];
  function add(spender: Spender, { budgetUsd, budgetPeriod }: Budget) {
    if (budgetUsd !== null) limits.push({ spender, budgetUsd, budgetPeriod });
  }
  add({ kind: "agent", id: agent.id }, budgetOf(agent.options));
  const scope = await findScope(db, agent);
  if (scope) add({ kind: "scope", id: scope.id }, scope);
  add({ kind: "organization", id: agent.organizationId }, await getOrganization(db, agent.organizationId));
  return limits;
}

const WHO = { agent: "The agent", scope: "The agent's scope", organization: "The organization" };
const WHEN = { life: "", day: " for this day (UTC)", month: " for this month (UTC)" };

export const explainUnpriced = ({ spender }: Limit, modelId: string) =>
  `${WHO[spender.kind]} has a budget, and ${modelId} has no price. Give it one in config/prices.json.`;

export const explainSpent = ({ spender, budgetUsd, budgetPeriod }: Limit, spentUsd: number) =>
  `${WHO[spender.kind]} has spent $${spentUsd} of its budget of $${budgetUsd}${WHEN[budgetPeriod]}.`;
