import type { Database } from "../platform/database.ts";
import { HangarError } from "../platform/errors.ts";
import { newSecret, sha256 } from "../platform/ids.ts";
import type { Platform } from "../platform/platform.ts";

interface PasswordToken {
  userId: number;
  purpose: "setup" | "reset";
  /** The admin who was shown the link, if one was. */
  organizationId?: number | null;
  issuerId?: number | null;
  expiresAt: number;
}

declare module "../platform/database.ts" {
  interface Tables {
    passwordLinks: Required<PasswordToken> & { hash: string };
  }
}

/** The secret is in the fragment, which reaches no proxy's log and no Referer. */
export const consoleUrl = ({ publicUrl }: Pick<Platform, "publicUrl">, page: string, secret: string) =>
  `${publicUrl()}/#/${page}/${secret}`;

export const deadToken = (advice: string) =>
  new HangarError(404, "link_not_valid", `This link has expired, or has been used or replaced. ${advice}`);

/** Returns a token that sets one user's password, once. */
export async function insertPasswordToken(tx: Database, link: PasswordToken): Promise<string> {
  const secret = newSecret();
  await tx.deleteFrom("passwordLinks").where("expiresAt", "<=", Date.now()).execute();
  await tx
    .insertInto("passwordLinks")
    .values({ ...link, hash: sha256(secret) })
    .execute();
  return secret;
}

export function findPasswordToken(db: Database, purpose: PasswordToken["purpose"], secret: string) {
  return db
    .selectFrom("passwordLinks")
    .selectAll()
    .where("hash", "=", sha256(secret))
    .where("purpose", "=", purpose)
    .where("expiresAt", ">", Date.now())
    .executeTakeFirst();
}

export async function voidPasswordTokens(tx: Database, userId: number): Promise<void> {
  await tx.deleteFrom("passwordLinks").where("userId", "=", userId).execute();
}
