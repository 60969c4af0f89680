import { invalid } from "../../platform/errors.ts";

/** Whether a model is one organization's, and not the whole server's. */
export const isOwnModel = (id: string) => /^(connection|deployed)\//.test(id);

/** "Team GPT-4o" is offered as `connection/team-gpt-4o`. */
export function ownModelId(kind: "connection" | "deployed", name: string): string {
  const plain = name.normalize("NFKC").toLowerCase();
  const words = plain.match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}._]*/gu);
  if (!words) throw invalid("invalid_name", "The name must have a letter or a digit.");
  return `${kind}/${words.join("-")}`;
}
