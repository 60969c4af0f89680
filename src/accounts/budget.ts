import { z } from "zod";

export const BUDGET_PERIODS = ["life", "day", "month"] as const;
export type BudgetPeriod = (typeof BUDGET_PERIODS)[number];

/** The most that an agent, a scope or an organization may spend on models. */
export interface Budget {
  budgetUsd: number | null;
  budgetPeriod: BudgetPeriod;
}

export const budgetUsdSchema = z.number().nonnegative();

export const budgetPeriodSchema = z
  .enum(BUDGET_PERIODS)
  .describe("What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC.");

export const budgetSchema = z.object({
  budgetUsd: budgetUsdSchema
    .nullable()
    .describe("Model calls are refused once this much is spent in the period. Null for no limit."),
  budgetPeriod: budgetPeriodSchema,
});

export const spentSchema = z.number().describe("What has been spent on models in the present budgetPeriod.");
