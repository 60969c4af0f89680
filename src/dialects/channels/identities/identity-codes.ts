import { randomInt } from "node:crypto";
import type { Database } from "../../../platform/database.ts";
import { invalid } from "../../../platform/errors.ts";
import { completeChallenge, findChallenge, issueChallenge } from "./challenges.ts";
import type { Identity, Member } from "./store.ts";

const SECONDS = 600;
/** No two of these look alike. Twelve of them are too many to guess. */
const LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789";

export const identityCodeIn = (text: string) => /\bLINK(-[A-Z\d]{4}){3}\b/i.exec(text.slice(0, 500))?.[0].toUpperCase();

/** Whoever sends this code to any of the organization's channels is linked to the member. */
export async function issueIdentityCode(db: Database, member: Member) {
  const code = "LINK-####-####-####".replaceAll("#", () => LETTERS.charAt(randomInt(LETTERS.length)));
  await issueChallenge(db, member, { kind: "code", secret: code, seconds: SECONDS });
  return { code, expiresInSeconds: SECONDS };
}

export async function redeemIdentityCode(
  db: Database,
  organizationId: number,
  code: string,
  identity: Identity,
): Promise<string> {
  const challenge = await findChallenge(db, "code", code);
  const name =
    challenge?.organizationId === organizationId ? await completeChallenge(db, challenge, [identity]) : undefined;
  if (name === undefined)
    throw invalid("invalid_code", "That code is wrong, used or expired. Get a new one in the console.");
  return name;
}
