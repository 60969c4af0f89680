import type { Database } from "../../platform/database.ts";
import { conflict, notFound } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { SignIn } from "../sign-ins.ts";
import { auditAccount } from "../users.ts";
import { allowedMethods, hintOf, requireProvenFactor } from "./challenges.ts";
import { usableMethods } from "./delivery.ts";
import { countRecoveryCodes, FACTOR_KEY, factorsOf, type Method, replaceRecoveryCodes } from "./factors.ts";

export async function viewOwnFactors(
  { db, vault, settings }: Pick<Platform, "db" | "vault" | "settings">,
  signIn: SignIn,
) {
  const key = await vault.key(FACTOR_KEY);
  return {
    factors: (await factorsOf(db, signIn.userId)).map(({ userId, method, sealed }) => ({
      method,
      sendsTo: hintOf(method, key.open([userId, method], sealed)),
    })),
    allowed: (await allowedMethods(db, signIn)).filter((method) => usableMethods(settings).includes(method)),
    proven: signIn.factors.length > 0,
    recoveryCodesLeft: await countRecoveryCodes(db, signIn.userId),
  };
}

export function removeFactor(db: Database, signIn: SignIn, method: Method): Promise<void> {
  return db.transaction().execute(async (tx) => {
    await requireProvenFactor(tx, signIn);
    const factors = await factorsOf(tx, signIn.userId);
    if (!factors.some((factor) => factor.method === method)) throw notFound("factor", method);
    if (factors.length === 1) throw conflict("last_factor", "This is your only method. Set up another first.");
    await tx.deleteFrom("factors").where("userId", "=", signIn.userId).where("method", "=", method).execute();
    // A code that is on its way to it must not work.
    const signIns = tx.selectFrom("signIns").select("id").where("userId", "=", signIn.userId);
    await tx.deleteFrom("challenges").where("method", "=", method).where("signInId", "in", signIns).execute();
    await auditAccount(tx, signIn, "user.factor_removed", { method });
  });
}

export function renewRecoveryCodes(db: Database, signIn: SignIn): Promise<string[]> {
  return db.transaction().execute(async (tx) => {
    await requireProvenFactor(tx, signIn);
    if (signIn.factors.length === 0) throw conflict("not_enrolled", "Set up a second factor first.");
    await auditAccount(tx, signIn, "user.recovery_codes_renewed");
    return replaceRecoveryCodes(tx, signIn.userId);
  });
}
