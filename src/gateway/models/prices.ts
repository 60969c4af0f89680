import { z } from "zod";
import type { Tokens } from "../../runs/usage.ts";
import type { CatalogEntry } from "./catalog.ts";
import { readByModel } from "./config-files.ts";

/** US dollars for a million tokens. */
export type Price = CatalogEntry["cost"];

export const FREE: Price = { input: 0, output: 0, cache: { read: 0, write: 0 } };

const dollars = z.number().nonnegative();
const overrideSchema = z.strictObject({
  input: dollars,
  output: dollars,
  cacheRead: dollars.optional(),
  cacheWrite: dollars.optional(),
});

/** The operator's own prices, from `config/prices.json`. */
export function readPriceOverrides(configDir: string): Map<string, Price> {
  return new Map(
    readByModel(configDir, "prices.json", overrideSchema).map(
      ([model, { input, output, cacheRead = input, cacheWrite = input }]) => [
        model,
        { input, output, cache: { read: cacheRead, write: cacheWrite } },
      ],
    ),
  );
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
