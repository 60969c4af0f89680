import type { Spending } from "../../../runs/usage.ts";
import { formatUsd } from "../ui/index.ts";

export type { Spending };

export const tokensOf = ({ tokens: { input, output, reasoning, cache } }: Spending) =>
  input + output + reasoning + cache.read + cache.write;

export const costOf = ({ cost }: Spending) => (cost === null ? "No price" : formatUsd(cost));
