import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { describeIssues, messageOf, SetupError } from "../../platform/errors.ts";
import { decodeText } from "../../platform/text.ts";

export const statedSchema = z.strictObject({
  context: z.int().min(512).max(100_000_000).optional().describe("Tokens of input and output together."),
  output: z.int().min(16).max(10_000_000).optional().describe("Tokens in one reply."),
  images: z.boolean().optional().describe("Whether it takes pictures."),
});

const entrySchema = statedSchema
  .extend({ like: z.string().optional() })
  .refine(({ context = Infinity, output = 0 }) => output < context, "output must be less than context");

/** What the operator says of models, in `config/models.json`. `like` names the one in the catalog that it is. */
export const readModelEntries = (configDir: string) => new Map(readByModel(configDir, "models.json", entrySchema));

/** A file of the operator's with an entry for each model's id. It need not exist. */
export function readByModel<Entry>(configDir: string, name: string, schema: z.ZodType<Entry>): [string, Entry][] {
  const file = join(configDir, name);
  if (!existsSync(file)) return [];
  try {
    return Object.entries(z.record(z.string(), schema).parse(JSON.parse(decodeText(readFileSync(file), file))));
  } catch (error) {
    const cause = error instanceof z.ZodError ? describeIssues(error) : messageOf(error);
    throw new SetupError(`${file} is not valid: ${cause}`);
  }
}
