import type { Database } from "../platform/database.ts";
import { conflict } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { hashPassword } from "./argon2.ts";
import { findOwner } from "./organizations.ts";
import {
  consoleUrl,
  deadToken,
  findPasswordToken,
  insertPasswordToken,
  voidPasswordTokens,
} from "./password-tokens.ts";
import { type Credentials, storePassword } from "./passwords.ts";
import { type Device, startSignIn } from "./sign-ins.ts";
import { auditAccount, findUser, getUser } from "./users.ts";

const SETUP_MS = 86_400_000;

/** The first owner's id, while they have no way to sign in. */
export async function ownerAwaitingSetup(db: Database): Promise<number | undefined> {
  const owner = await findOwner(db);
  return owner && (await getUser(db, owner.userId)).email === null ? owner.userId : undefined;
}

/** The one-time link at which the first owner sets a password; undefined once they have. It replaces any earlier one. */
export function issueSetupUrl(platform: Pick<Platform, "db" | "publicUrl">): Promise<string | undefined> {
  return platform.db.transaction().execute(async (tx) => {
    const userId = await ownerAwaitingSetup(tx);
    if (userId === undefined) return undefined;
    await voidPasswordTokens(tx, userId);
    const secret = await insertPasswordToken(tx, { userId, purpose: "setup", expiresAt: Date.now() + SETUP_MS });
    return consoleUrl(platform, "setup", secret);
  });
}

export async function openSetupToken(db: Database, secret: string) {
  const link = await findPasswordToken(db, "setup", secret);
  if (!link) throw deadToken("Until set-up is done, the server prints a new one each time it starts.");
  return link;
}

export async function completeSetup(
  db: Database,
  { token, name, email, password }: Credentials & { token: string; name: string },
  device: Device,
): Promise<string> {
  // Before the costly hash, and again after it: the link may have been used meanwhile.
  await openSetupToken(db, token);
  const hash = await hashPassword(password);
  return db.transaction().execute(async (tx) => {
    const { userId } = await openSetupToken(tx, token);
    if (await findUser(tx, email))
      throw conflict("email_taken", `${email} already has an account. Use another address.`);
    await tx.updateTable("users").set({ name, email }).where("id", "=", userId).execute();
    await storePassword(tx, userId, hash);
    await auditAccount(tx, { userId, via: "link" }, "user.set_up", { email });
    return startSignIn(tx, userId, device);
  });
}
