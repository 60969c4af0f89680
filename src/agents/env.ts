import { z } from "zod";
import { secretSchema } from "../accounts/secrets/secrets.ts";

const MAX_VARIABLES = 100;
const MAX_BYTES = 32_768;

/** Plain variables. Their names and values follow the rules of secrets, which are variables too. */
export const envSchema = z.record(z.string(), z.string()).superRefine((env, context) => {
  const refuse = (message: string, ...path: string[]) => context.addIssue({ code: "custom", message, path });
  const variables = Object.entries(env);
  if (variables.length > MAX_VARIABLES) return refuse(`expected at most ${MAX_VARIABLES} variables`);
  if (Buffer.byteLength(variables.flat().join("")) > MAX_BYTES)
    return refuse(`expected at most ${MAX_BYTES} bytes of names and values`);

  for (const [key, value] of variables) {
    if (key === "TZ") refuse("give timeZone in its place, which also tells the model", key);
    for (const { message } of secretSchema.safeParse({ key, value }).error?.issues ?? []) refuse(message, key);
  }
});
