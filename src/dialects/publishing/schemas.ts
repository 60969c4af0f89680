import { z } from "zod";
import type { Said } from "../../runs/histories.ts";

export const tags = ["Publishing"];

export const MAX_HISTORY_LENGTH = 500_000;

export const textUpTo = (length: number) =>
  z
    .string()
    .max(length)
    .refine((text) => text.trim() !== "", "String must contain at least 1 character(s)");

export const shortMessage = textUpTo(10_000);

export const lengthOf = (turns: Said[]) => turns.reduce((sum, { content }) => sum + content.length, 0);

export const historyOf = (turns: number) =>
  z
    .array(z.object({ role: z.enum(["user", "assistant"]), content: z.string() }))
    .max(turns)
    .refine(
      (history) => lengthOf(history) <= MAX_HISTORY_LENGTH,
      `expected at most ${MAX_HISTORY_LENGTH} characters in all`,
    );

/** Forms and no-code tools send an empty text, or null, for an id that they do not have. */
export const optionalId = z
  .string()
  .max(200)
  .nullish()
  .transform((id) => id || undefined);
