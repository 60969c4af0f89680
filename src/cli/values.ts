import { InvalidArgumentError, Option } from "commander";

export type Pairs = Record<string, string>;
export type BudgetPeriod = "life" | "day" | "month";

export function dollars(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError("Give a number of US dollars, such as 2.50.");
  return Number(text);
}

export function positiveNumber(text: string): number {
  if (!(Number(text) > 0 && Number.isFinite(Number(text)))) throw new InvalidArgumentError("Give a number above 0.");
  return Number(text);
}

export function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError("It is not JSON.");
  }
}

export function addVariable(text: string, earlier?: Pairs): Pairs {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Give a name and a value, such as NODE_ENV=production.");
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

/** As the API's filter has it, or as a variable is written. A key can hold neither sign. */
export function addLabel(text: string, earlier?: Pairs): Pairs {
  const at = text.search(/[:=]/);
  if (at < 1) throw new InvalidArgumentError("Give a key and a value, such as customer:acme.");
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export const addName = (name: string, earlier: string[] = []) => [...earlier, name];

export const labelOption = (description: string) => new Option("--label <key:value>", description).argParser(addLabel);

export const budgetOptions = () => [
  new Option("--budget <dollars>", "the most that it may spend").argParser(dollars),
  new Option("--budget-period <period>", "what the budget covers, in UTC").choices(["life", "day", "month"]),
];

export const changedBudgetOptions = () => [...budgetOptions(), new Option("--no-budget", "lift its budget")];

export interface BudgetChoices {
  budget?: number | false;
  budgetPeriod?: BudgetPeriod;
}

export const budgetChanges = ({ budget, budgetPeriod }: BudgetChoices) => ({
  budgetUsd: budget === false ? null : budget,
  budgetPeriod,
});

const PERIODS = { life: "in all", day: "today", month: "this month" };

export function describeBudget(of: { budgetUsd: number | null; budgetPeriod: BudgetPeriod; spentUsd: number }): string {
  const limit = of.budgetUsd === null ? "with no budget" : `of $${of.budgetUsd}`;
  return `$${Number(of.spentUsd.toFixed(4))} ${PERIODS[of.budgetPeriod]}, ${limit}`;
}
