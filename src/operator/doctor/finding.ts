import { messageOf } from "../../platform/errors.ts";

export interface Finding {
  level: "ok" | "warning" | "problem";
  subject: string;
  /** What was found and, unless it is fine, what to do. */
  text: string;
}

const finding = (level: Finding["level"]) => (subject: string, text: string) => ({ level, subject, text });

export const ok = finding("ok");
export const warning = finding("warning");
export const problem = finding("problem");

/** Hangar's own errors already name the fix, so a check that throws has found a problem. */
export async function attempt(subject: string, check: () => Promise<Finding[]> | Finding[]): Promise<Finding[]> {
  try {
    return await check();
  } catch (error) {
    return [problem(subject, messageOf(error))];
  }
}
