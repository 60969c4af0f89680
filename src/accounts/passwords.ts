import type { Database } from "../platform/database.ts";
import { forbidden, HangarError } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { hashPassword, matchesHash } from "./argon2.ts";
import { standingsOf } from "./demands.ts";
import { voidPasswordTokens } from "./password-tokens.ts";
import { BY_PASSWORD, type Device, endAllSignIns, type SignIn, startSignIn } from "./sign-ins.ts";
import { auditAccount, findUser } from "./users.ts";

declare module "../platform/database.ts" {
  interface Tables {
    passwords: { userId: number; hash: string };
  }
}

export interface Credentials {
  email: string;
  password: string;
}

const hashOf = async (db: Database, userId: number) =>
  (await db.selectFrom("passwords").select("hash").where("userId", "=", userId).executeTakeFirst())?.hash;

/** Whoever held the old password, or a link to replace it, is shut out. */
export async function storePassword(tx: Database, userId: number, hash: string): Promise<void> {
  await tx.replaceInto("passwords").values({ userId, hash }).execute();
  await endAllSignIns(tx, userId);
  await voidPasswordTokens(tx, userId);
}

/** Runs `change` in a transaction if the password is right, and still is by then. Undefined if it is not. */
export async function withPassword<Result>(
  { db, log }: Pick<Platform, "db" | "log">,
  attempt: { userId: number | undefined; password: string; device: Device },
  change: (tx: Database, userId: number) => Promise<Result>,
): Promise<Result | undefined> {
  const { userId, password, device } = attempt;
  const hash = userId === undefined ? undefined : await hashOf(db, userId);
  const matches = await matchesHash(password, hash);
  if (userId === undefined) return undefined;
  if (matches) {
    return db
      .transaction()
      .execute(async (tx) => ((await hashOf(tx, userId)) === hash ? change(tx, userId) : undefined));
  }
  // After the reply, whose timing would otherwise show that the account exists.
  setImmediate(() =>
    auditAccount(db, { userId, via: "password" }, "user.password_refused", { address: device.address }).catch((err) =>
      log.warn({ err }, "a refused password was not recorded"),
    ),
  );
  return undefined;
}

export const wrongPassword = (message: string) => new HangarError(403, "wrong_password", message);

export async function signInWithPassword(
  platform: Pick<Platform, "db" | "log">,
  { email, password }: Credentials,
  device: Device,
) {
  const attempt = { userId: (await findUser(platform.db, email))?.id, password, device };
  const secret = await withPassword(platform, attempt, async (tx, userId) => {
    const standings = await standingsOf(tx, { ...BY_PASSWORD, userId });
    if (standings.length === 0 || standings.some(({ needs }) => needs !== "sso"))
      return startSignIn(tx, userId, device);
    await auditAccount(tx, { userId, via: "password" }, "user.sso_required", { address: device.address });
    return null;
  });
  if (secret === null) throw forbidden("sso_required", "Your organization requires single sign-on. Sign in with SSO.");
  if (!secret) throw new HangarError(401, "wrong_password", "The e-mail address or the password is wrong.");
  return secret;
}

/** Ends every sign-in, and returns the secret of a new one for this device. */
export async function changePassword(
  platform: Pick<Platform, "db" | "log">,
  person: SignIn,
  { currentPassword, password }: { currentPassword: string; password: string },
  device: Device,
) {
  const hash = await hashPassword(password);
  const attempt = { userId: person.userId, password: currentPassword, device };
  const secret = await withPassword(platform, attempt, async (tx, userId) => {
    await storePassword(tx, userId, hash);
    await auditAccount(tx, person, "user.password_changed");
    return startSignIn(tx, userId, device, { ...BY_PASSWORD, factors: person.factors });
  });
  if (!secret) throw wrongPassword("Your current password is wrong.");
  return secret;
}
