import { audit } from "../../accounts/audit.ts";
import type { Database } from "../../platform/database.ts";
import { forbidden } from "../../platform/errors.ts";
import { type Spending, totalUsage } from "../../runs/usage.ts";

/** What the operator allows an organization. Null is unlimited. */
export interface Plan {
  monthlyTokens: number | null;
  maxKeys: number | null;
}

declare module "../../platform/database.ts" {
  interface Tables {
    plans: Plan & { organizationId: number };
  }
}

/** Our five counts as the two that callers know. */
export const tokenTotals = ({ tokens: { input, output, reasoning, cache } }: Spending) => ({
  inputTokens: input + cache.read + cache.write,
  outputTokens: output + reasoning,
});

export async function planOf(db: Database, organizationId: number): Promise<Plan> {
  const plans = db.selectFrom("plans").select(["monthlyTokens", "maxKeys"]);
  const plan = await plans.where("organizationId", "=", organizationId).executeTakeFirst();
  return plan ?? { monthlyTokens: null, maxKeys: null };
}

export function setPlan(db: Database, organizationId: number, plan: Plan): Promise<void> {
  return db.transaction().execute(async (tx) => {
    await tx
      .replaceInto("plans")
      .values({ organizationId, ...plan })
      .execute();
    await audit(tx, { organizationId, userId: null, via: "host" }, "plan.updated", String(organizationId), plan);
  });
}

/** By the calendar in UTC, and by every way in. */
export async function tokensThisMonth(db: Database, organizationId: number): Promise<number> {
  const now = new Date();
  const from = Date.UTC(now.getUTCFullYear(), now.getUTCMonth());
  const { inputTokens, outputTokens } = tokenTotals(await totalUsage(db, organizationId, { from }));
  return inputTokens + outputTokens;
}

export async function countKeys(db: Database, organizationId: number): Promise<number> {
  const keys = db.selectFrom("publishKeys").select(({ fn }) => fn.countAll<number>().as("count"));
  return (await keys.where("organizationId", "=", organizationId).executeTakeFirstOrThrow()).count;
}

export async function requireKeysWithinPlan(db: Database, organizationId: number): Promise<void> {
  const { maxKeys } = await planOf(db, organizationId);
  if (maxKeys === null || (await countKeys(db, organizationId)) <= maxKeys) return;
  throw forbidden(
    "key_limit_exceeded",
    `The plan's limit on API keys is ${maxKeys}. Delete a key, or ask the operator for more.`,
  );
}

export async function requireWithinPlan(db: Database, organizationId: number): Promise<void> {
  await requireKeysWithinPlan(db, organizationId);
  const { monthlyTokens } = await planOf(db, organizationId);
  if (monthlyTokens === null || (await tokensThisMonth(db, organizationId)) < monthlyTokens) return;
  throw forbidden("token_budget_exceeded", `The plan's budget of ${monthlyTokens} tokens for this month is spent.`);
}
