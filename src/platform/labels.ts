import { z } from "zod";

/** A caller's own names for a thing, such as `{"customer": "acme"}`, to find it and bill it by. */
export type Labels = Record<string, string>;

export const MAX_LABELS = 32;
const MAX_VALUE_LENGTH = 256;

/** It has no colon, so the first one in `key:value` divides the two. */
export const labelKeySchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w./-]{0,63}$/,
    "expected a key of at most 64 letters, digits and _ . / - that starts with a letter or digit",
  );

const labelValueSchema = z
  .string()
  .max(MAX_VALUE_LENGTH)
  .refine((value) => value.isWellFormed() && !/\p{Cc}/u.test(value), "expected one line of text");

/** Keys are checked on the input itself, since a record drops `__proto__` in silence. */
function checkKeys(input: unknown, context: z.RefinementCtx): unknown {
  if (typeof input !== "object" || input === null) return input;
  const keys = Object.keys(input);
  if (keys.length > MAX_LABELS) {
    context.addIssue({ code: "custom", message: `expected at most ${MAX_LABELS} labels` });
    return input;
  }
  for (const key of keys) {
    for (const { message } of labelKeySchema.safeParse(key).error?.issues ?? []) {
      context.addIssue({ code: "custom", message, path: [key.slice(0, 100)] });
    }
  }
  return input;
}

export const labelsSchema = z
  .preprocess(checkKeys, z.record(z.string(), labelValueSchema))
  .describe(`Up to ${MAX_LABELS} names of your own, such as {"customer": "acme"}.`);

/** For replies, which are not checked again. */
export const shownLabelsSchema = z.record(z.string(), z.string());

export type Label = [key: string, value: string];

function splitLabel(text: string): Label {
  const colon = text.indexOf(":");
  return [text.slice(0, colon), text.slice(colon + 1)];
}

const labelTextSchema = z
  .string()
  .max(400)
  .refine(
    (text) => text.includes(":") && labelKeySchema.safeParse(splitLabel(text)[0]).success,
    "expected key:value, such as customer:acme",
  );

/** The query parameter `label=key:value`, given once or more. */
export const labelFilterSchema = z
  .preprocess((given) => (typeof given === "string" ? [given] : given), z.array(labelTextSchema).max(MAX_LABELS))
  .transform((texts) => texts.map(splitLabel))
  .describe("key:value. Repeat it for those that have all of several labels.");
