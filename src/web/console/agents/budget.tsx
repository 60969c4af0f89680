import type { Budget } from "../../../accounts/budget.ts";
import { formatUsd, Input, Select } from "../ui/index.ts";

export type { Budget };
export type Spent = Budget & { spentUsd: number };

const PERIODS = { life: "in all", day: "today", month: "this month" };

export function describeBudget({ budgetUsd, budgetPeriod, spentUsd }: Spent): string {
  if (budgetUsd === null) return "No limit";
  return `${formatUsd(spentUsd)} of ${formatUsd(budgetUsd)} spent ${PERIODS[budgetPeriod]}`;
}

export const budgetIn = (field: (name: string) => string) => ({
  budgetUsd: field("budget").trim() ? Number(field("budget")) : null,
  budgetPeriod: field("budgetPeriod"),
});

export const BudgetFields = ({ of }: { of?: Spent }) => (
  <div className="grid">
    <Input
      label="Budget in US dollars"
      name="budget"
      type="number"
      min={0}
      step="any"
      placeholder="No limit"
      defaultValue={of?.budgetUsd ?? ""}
      hint={of && `${formatUsd(of.spentUsd)} spent ${PERIODS[of.budgetPeriod]}.`}
    />
    <Select label="Period" name="budgetPeriod" defaultValue={of?.budgetPeriod}>
      <option value="life">All time</option>
      <option value="day">Each day (UTC)</option>
      <option value="month">Each month (UTC)</option>
    </Select>
  </div>
);
