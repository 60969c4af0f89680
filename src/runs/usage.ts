import { sql } from "kysely";
import type { Database } from "../platform/database.ts";

/** The five counts do not overlap: `input` leaves out what was cached, and `output` leaves out reasoning. */
export interface Tokens {
  input: number;
  output: number;
  reasoning: number;
  cacheRead: number;
  cacheWrite: number;
}

interface Charge extends Tokens {
  organizationId: number;
  agentId: string;
  sessionId: string;
  runId: string;
  model: string;
  /** In US dollars; null for a model with no price. */
  cost: number | null;
}

declare module "../platform/database.ts" {
  interface Tables {
    usage: Charge & { createdAt: number };
  }
}

export interface UsageFilter {
  agentId?: string | undefined;
  runId?: string | undefined;
  from?: number | undefined;
  to?: number | undefined;
}

export interface Spending {
  cost: number | null;
  tokens: { input: number; output: number; reasoning: number; cache: { read: number; write: number } };
}

const GROUPS = {
  all: sql<string>`''`,
  agent: sql<string>`agentId`,
  session: sql<string>`sessionId`,
  model: sql<string>`model`,
  day: sql<string>`date(createdAt / 1000, 'unixepoch')`,
};

export async function recordUsage(db: Database, charge: Charge): Promise<void> {
  await db
    .insertInto("usage")
    .values({ ...charge, createdAt: Date.now() })
    .execute();
}

export async function countModelCalls(db: Database, runId: string): Promise<number> {
  const calls = db.selectFrom("usage").select(({ fn }) => fn.countAll<number>().as("count"));
  return (await calls.where("runId", "=", runId).executeTakeFirstOrThrow()).count;
}

/** A group's cost is that of its priced calls, and null if it has none. */
export async function usageBy(db: Database, organizationId: number, group: keyof typeof GROUPS, filter: UsageFilter) {
  let query = db
    .selectFrom("usage")
    .select(({ fn }) => [
      GROUPS[group].as("key"),
      fn.sum<number | null>("cost").as("cost"),
      ...(["input", "output", "reasoning", "cacheRead", "cacheWrite"] as const).map((name) =>
        sql<number>`total(${sql.ref(name)})`.as(name),
      ),
    ])
    .where("organizationId", "=", organizationId);
  if (filter.agentId !== undefined) query = query.where("agentId", "=", filter.agentId);
  if (filter.runId !== undefined) query = query.where("runId", "=", filter.runId);
  if (filter.from !== undefined) query = query.where("createdAt", ">=", filter.from);
  if (filter.to !== undefined) query = query.where("createdAt", "<", filter.to);

  const rows = await query.groupBy("key").orderBy("key").execute();
  return rows.map(
    ({ key, cost, input, output, reasoning, cacheRead: read, cacheWrite: write }): Spending & { key: string } => ({
      key,
      // Sums of binary fractions end in noise.
      cost: cost === null ? null : Number(cost.toFixed(10)),
      tokens: { input, output, reasoning, cache: { read, write } },
    }),
  );
}

export async function totalUsage(db: Database, organizationId: number, filter: UsageFilter): Promise<Spending> {
  const [total] = await usageBy(db, organizationId, "all", filter);
  return {
    cost: total ? total.cost : 0,
    tokens: total?.tokens ?? { input: 0, output: 0, reasoning: 0, cache: { read: 0, write: 0 } },
  };
}
