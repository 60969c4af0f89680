import { randomInt } from "node:crypto";
import type { Database } from "../../platform/database.ts";
import { forbidden, invalid } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Key } from "../../platform/vault.ts";
import { standingsOf } from "../demands.ts";
import type { SignIn } from "../sign-ins.ts";
import { getUser } from "../users.ts";
import { deliverCode, requireUsable } from "./delivery.ts";
import { FACTOR_KEY, factorsOf, type Method } from "./factors.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** The one code that a sign-in waits for. `enrolling` becomes the factor once the code is given. */
    challenges: {
      signInId: string;
      method: Method;
      enrolling: Buffer | null;
      codeHash: string | null;
      tries: number;
      expiresAt: number;
    };
  }
}

const CHALLENGE_MS = 600_000;

export const hashCode = (key: Key, signIn: SignIn, code: string) => key.sign(`code ${signIn.via} ${code}`);

/** What the organizations that ask this person for a second factor accept. */
export const allowedMethods = async (db: Database, signIn: SignIn) => [
  ...new Set((await standingsOf(db, signIn)).flatMap(({ methods }) => methods)),
];

/** A password alone sets up the first factor, and never changes one. */
export async function requireProvenFactor(db: Database, signIn: SignIn): Promise<void> {
  if (signIn.factors.length > 0 || (await factorsOf(db, signIn.userId)).length === 0) return;
  throw forbidden("factor_required", "Give a code from a method that you already have, or a recovery code, first.");
}

/** Enough for its owner to recognize where codes go. */
export const hintOf = (method: Method, value: string) =>
  ({ email: value, sms: `the number that ends in ${value.slice(-4)}`, totp: null })[method];

async function challenge(
  platform: Pick<Platform, "db" | "vault" | "settings" | "addresses" | "publicUrl">,
  signIn: SignIn,
  method: Method,
  value: string,
  enrols: boolean,
) {
  requireUsable(platform.settings, method);
  const key = await platform.vault.key(FACTOR_KEY);
  const code = method === "totp" ? undefined : String(randomInt(1_000_000)).padStart(6, "0");
  await platform.db
    .replaceInto("challenges")
    .values({
      signInId: signIn.via,
      method,
      enrolling: enrols ? key.seal([signIn.userId, method], value) : null,
      codeHash: code ? hashCode(key, signIn, code) : null,
      tries: 0,
      expiresAt: Date.now() + CHALLENGE_MS,
    })
    .execute();
  if (code) await deliverCode(platform, method, value, code);
  return { sentTo: hintOf(method, value), app: null };
}

/** Sends a code to an address or number that is already set up. */
export async function sendCode(
  platform: Pick<Platform, "db" | "vault" | "settings" | "addresses" | "publicUrl">,
  signIn: SignIn,
  method: Exclude<Method, "totp">,
) {
  const factor = (await factorsOf(platform.db, signIn.userId)).find((known) => known.method === method);
  if (!factor) throw invalid("not_enrolled", "You have not set up this method.");
  const value = (await platform.vault.key(FACTOR_KEY)).open([signIn.userId, method], factor.sealed);
  return challenge(platform, signIn, method, value, false);
}

/** Nothing changes until the first code is given. Then it replaces any earlier factor of that method. */
export async function beginEnrolment(
  platform: Pick<Platform, "db" | "vault" | "settings" | "addresses" | "publicUrl">,
  signIn: SignIn,
  method: Method,
  phone: string | undefined,
) {
  const { db, publicUrl } = platform;
  await requireProvenFactor(db, signIn);
  if (!(await allowedMethods(db, signIn)).includes(method)) {
    throw forbidden("method_not_allowed", "None of your organizations asks you for this method.");
  }
  const email = String((await getUser(db, signIn.userId)).email);
  if (method === "email") return challenge(platform, signIn, method, email, true);
  if (method === "sms") {
    if (!phone) throw invalid("invalid_request", "phone: expected the number that gets the codes.");
    return challenge(platform, signIn, method, phone, true);
  }
  const [{ TOTP }, { renderSVG }] = await Promise.all([import("otpauth"), import("uqr")]);
  const totp = new TOTP({ issuer: "Hangar", label: `${email} (${new URL(publicUrl()).hostname})` });
  await challenge(platform, signIn, method, totp.secret.base32, true);
  const image = Buffer.from(renderSVG(totp.toString(), { border: 4 })).toString("base64");
  return { sentTo: null, app: { secret: totp.secret.base32, qrCode: `data:image/svg+xml;base64,${image}` } };
}
