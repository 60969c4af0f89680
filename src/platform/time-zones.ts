import { z } from "zod";

/** A zone's name as the tz database has it, for a name in any case. Undefined for an unknown one, or a bare offset. */
function properName(name: string): string | undefined {
  if (!/^[a-z][\w+/-]*$/i.test(name)) return undefined;
  try {
    const known = new Intl.DateTimeFormat("en", { timeZone: name }).resolvedOptions().timeZone;
    // A zone may have two names, such as Asia/Kolkata and Asia/Calcutta. One that looks well spelt is kept.
    const isSecondName = known.toLowerCase() !== name.toLowerCase() && /^([A-Z][a-z][\w-]*\/?){2,3}$/.test(name);
    return isSecondName ? name : known;
  } catch {
    return undefined;
  }
}

export const timeZoneSchema = z
  .string()
  .trim()
  .max(64)
  .refine(properName, "expected a time zone such as Europe/Paris")
  .overwrite((name) => properName(name) ?? name);
