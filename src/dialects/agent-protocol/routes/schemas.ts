import { z } from "zod";

/** Real clients also send `"true"`. */
export const flag = z.union([z.boolean(), z.stringbool()], "Must be true or false");

export const appParams = z.object({ appId: z.string().min(1).max(300).describe("Its aa- id, number, slug or name.") });

/** Of an environment or a scope. It appears in paths. */
export const plainName = z
  .string()
  .regex(/^[\p{L}\d][\p{L}\d_. -]{0,63}$/u, "expected 1 to 64 letters, digits, spaces, _, . or -");

/** A caller's own name for a user or a session. Numbers are common, and mean their digits. */
export const reference = z
  .union([z.string(), z.int().transform(String)], "expected a string")
  .pipe(z.string().max(200).regex(/\S/, "expected some text"))
  .refine((text) => text.isWellFormed(), "expected valid Unicode");
