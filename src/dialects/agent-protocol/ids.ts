import { randomUUID } from "node:crypto";
import { sha256 } from "../../platform/ids.ts";

/** App, key, session, user, run, message, attachment, job, tool, model, connection. */
type Prefix = "aa" | "ak" | "s" | "u" | "r" | "msg" | "f" | "ds" | "a" | "cm" | "cn";

export const newProtocolId = (prefix: Prefix) => `${prefix}-${randomUUID()}`;

/** The same seed always gives the same id. The UUID is of version 8, which is for such uses. */
export function protocolIdFrom(prefix: Prefix, ...seed: (string | number)[]): string {
  const hex = sha256(JSON.stringify([prefix, ...seed]));
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, `${prefix}-$1-$2-8$3-a$4-$5`);
}
