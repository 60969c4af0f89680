import { waitMs } from "../../platform/backoff.ts";
import type { Database } from "../../platform/database.ts";
import { forbidden, HangarError } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Key } from "../../platform/vault.ts";
import { addFactors, type Device, type SignIn } from "../sign-ins.ts";
import { auditAccount } from "../users.ts";
import { hashCode, requireProvenFactor } from "./challenges.ts";
import { FACTOR_KEY, factorsOf, type Method, replaceRecoveryCodes, spendRecoveryCode } from "./factors.ts";

interface Check {
  tx: Database;
  key: Key;
  otp: typeof import("otpauth");
  signIn: SignIn;
  code: string;
}

/** A wrong code is a result and not an error, which would undo the counting of it. */
type Verdict = { proves: Method[]; recoveryCodes?: string[] } | "wrong" | "expired";

const TRIES_PER_CODE = 5;
const FREE_MISTAKES = 10;
const MINUTE_MS = 60_000;
const LOCKOUT = { firstMs: MINUTE_MS, longestMs: 86_400_000 };

/** Whoever has the password can start any number of sign-ins, so the wait is the account's, and doubles. */
export const waitAfter = (mistakes: number) =>
  mistakes < FREE_MISTAKES ? 0 : waitMs(LOCKOUT, mistakes - FREE_MISTAKES);

/** The 30 seconds that an app's code belongs to, if they are these, the last or the next. */
function stepOf({ key, otp, signIn, code }: Check, sealed: Buffer): number | undefined {
  const totp = new otp.TOTP({ secret: key.open([signIn.userId, "totp"], sealed) });
  const timestamp = Date.now();
  const delta = /^\d{6}$/.test(code) ? totp.validate({ token: code, timestamp, window: 1 }) : null;
  return delta === null ? undefined : totp.counter({ timestamp }) + delta;
}

async function checkRecoveryCode({ tx, signIn, code }: Check): Promise<Verdict> {
  if (!(await spendRecoveryCode(tx, signIn.userId, code))) return "wrong";
  await auditAccount(tx, signIn, "user.recovery_code_used");
  return { proves: (await factorsOf(tx, signIn.userId)).map(({ method }) => method) };
}

async function checkAppCode(check: Check): Promise<Verdict> {
  const factor = (await factorsOf(check.tx, check.signIn.userId)).find(({ method }) => method === "totp");
  if (!factor) return "expired";
  const lastStep = stepOf(check, factor.sealed) ?? 0;
  if (lastStep <= factor.lastStep) return "wrong";
  await check.tx
    .replaceInto("factors")
    .values({ ...factor, lastStep })
    .execute();
  return { proves: ["totp"] };
}

async function enrol({ tx, signIn }: Check, method: Method, sealed: Buffer, lastStep: number): Promise<Verdict> {
  // Again, since another sign-in may have set up the first factor meanwhile.
  await requireProvenFactor(tx, signIn);
  const isFirst = (await factorsOf(tx, signIn.userId)).length === 0;
  await tx.replaceInto("factors").values({ userId: signIn.userId, method, sealed, lastStep }).execute();
  await auditAccount(tx, signIn, "user.factor_added", { method });
  return { proves: [method], ...(isFirst && { recoveryCodes: await replaceRecoveryCodes(tx, signIn.userId) }) };
}

async function checkChallenge(check: Check, method: Method): Promise<Verdict> {
  const { tx, key, signIn, code } = check;
  const challenge = await tx
    .updateTable("challenges")
    .set((row) => ({ tries: row("tries", "+", 1) }))
    .where("signInId", "=", signIn.via)
    .where("method", "=", method)
    .where("tries", "<", TRIES_PER_CODE)
    .where("expiresAt", ">", Date.now())
    .returningAll()
    .executeTakeFirst();
  if (!challenge) return method === "totp" ? checkAppCode(check) : "expired";

  const { enrolling, codeHash } = challenge;
  const step = method === "totp" && enrolling ? stepOf(check, enrolling) : undefined;
  if (step === undefined && codeHash !== hashCode(key, signIn, code)) return "wrong";
  await tx.deleteFrom("challenges").where("signInId", "=", signIn.via).execute();
  return enrolling ? enrol(check, method, enrolling, step ?? 0) : { proves: [method] };
}

async function judge(check: Check, method: Method | "recovery", device: Device): Promise<Verdict> {
  const { tx, signIn } = check;
  const { userId } = signIn;
  const { count = 0, lastAt = 0 } =
    (await tx.selectFrom("wrongCodes").selectAll().where("userId", "=", userId).executeTakeFirst()) ?? {};
  const minutes = Math.ceil((lastAt + waitAfter(count) - Date.now()) / MINUTE_MS);
  // A recovery code cannot be guessed, so it still works for someone whom a thief's guesses have locked out.
  const guessable = method !== "recovery";
  if (guessable && count >= FREE_MISTAKES && minutes > 0) {
    throw new HangarError(429, "too_many_tries", `Too many wrong codes. Wait ${minutes} min, or use a recovery code.`);
  }

  const verdict = await (guessable ? checkChallenge(check, method) : checkRecoveryCode(check));
  if (verdict === "wrong") {
    const mistake = { userId, count: count + 1, lastAt: Date.now() };
    if (guessable) await tx.replaceInto("wrongCodes").values(mistake).execute();
    await auditAccount(tx, signIn, "user.code_refused", { method, address: device.address });
  } else if (verdict !== "expired") {
    await tx.deleteFrom("wrongCodes").where("userId", "=", userId).execute();
    await addFactors(tx, signIn, verdict.proves, device);
  }
  return verdict;
}

/** Adds the factor to the sign-in. Returns the recovery codes, if this set up the person's first one. */
export async function verifyCode(
  { db, vault }: Pick<Platform, "db" | "vault">,
  signIn: SignIn,
  { method, code }: { method: Method | "recovery"; code: string },
  device: Device,
): Promise<string[] | null> {
  const given = { key: await vault.key(FACTOR_KEY), otp: await import("otpauth"), code: code.replace(/[\s-]/g, "") };
  const verdict = await db.transaction().execute((tx) => judge({ ...given, tx, signIn }, method, device));
  if (verdict === "wrong") throw forbidden("wrong_code", "This code is wrong, or has been used.");
  if (verdict === "expired")
    throw forbidden("code_expired", "This code has expired or had too many tries. Start again.");
  return verdict.recoveryCodes ?? null;
}
