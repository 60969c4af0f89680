import type { Platform } from "../platform/platform.ts";
import { audit } from "./audit.ts";
import { forgetFactors } from "./mfa/factors.ts";
import { readMfa, storeMfa } from "./mfa/settings.ts";
import { resetUrlForEmail } from "./resets.ts";
import { exclude } from "./sso/exclusions.ts";
import { auditAccount, organizationsOf, requireUser } from "./users.ts";

/**
 * For the operator. Leaves an owner a way in that needs no identity provider, mail server or SMS, and turns nothing off
 * for anyone else. Someone who owns no organization only loses their second factors.
 */
export async function restoreAccess(platform: Pick<Platform, "db" | "publicUrl">, email: string) {
  const { id: userId } = await requireUser(platform.db, email);
  const person = { userId, via: "host" };
  const owned = await platform.db.transaction().execute(async (tx) => {
    await forgetFactors(tx, userId);
    await auditAccount(tx, person, "user.factors_reset");
    const organizations = (await organizationsOf(tx, userId)).filter(({ role }) => role === "owner");
    for (const { id: organizationId } of organizations) {
      await exclude(tx, organizationId, userId);
      const { required, methods } = await readMfa(tx, organizationId);
      if (!methods.includes("totp")) {
        await storeMfa(tx, { ...person, organizationId }, { required, methods: [...methods, "totp"] });
      }
      await audit(tx, { ...person, organizationId }, "user.access_restored", String(userId), { email });
    }
    return organizations.map(({ name }) => name);
  });
  return { owned, link: await resetUrlForEmail(platform, email) };
}
