import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { describeIssues, messageOf, SetupError } from "../../platform/errors.ts";
import { decodeText } from "../../platform/text.ts";
import type { Tokens } from "../../runs/usage.ts";
import type { CatalogEntry } from "./catalog.ts";

/** US dollars for a million tokens. */
export type Price = CatalogEntry["cost"];

export const FREE: Price = { input: 0, output: 0, cache: { read: 0, write: 0 } };

const dollars = z.number().nonnegative();
const overridesSchema = z.record(
  z.string(),
  z.strictObject({ input: dollars, output: dollars, cacheRead: dollars.optional(), cacheWrite: dollars.optional() }),
);

/** The operator's own prices, from `config/prices.json`. */
export function readPriceOverrides(configDir: string): Map<string, Price> {
  const file = join(configDir, "prices.json");
  try {
    const overrides = overridesSchema.parse(existsSync(file) ? JSON.parse(decodeText(readFileSync(file), file)) : {});
    return new Map(
      Object.entries(overrides).map(([model, { input, output, cacheRead = input, cacheWrite = input }]) => [
        model,
        { input, output, cache: { read: cacheRead, write: cacheWrite } },
      ]),
    );
  } catch (error) {
    throw new SetupError(
      `${file} is not valid: ${error instanceof z.ZodError ? describeIssues(error) : messageOf(error)}`,
    );
  }
}

/** A call whose context passes a tier's size is charged at that tier's rates as a whole. */
export function costOf(price: Price, tokens: Tokens): number {
  const context = tokens.input + tokens.cacheRead + tokens.cacheWrite;
  const passed = (price.tiers ?? [])
    .filter(({ tier }) => context > tier.size)
    .sort((a, b) => b.tier.size - a.tier.size);
  const { input, output, cache } = passed[0] ?? price;
  const produced = tokens.output + tokens.reasoning;
  return (
    (tokens.input * input + produced * output + tokens.cacheRead * cache.read + tokens.cacheWrite * cache.write) / 1e6
  );
}
