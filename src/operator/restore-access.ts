import { restoreAccess } from "../accounts/restore-access.ts";
import type { Settings } from "../platform/settings.ts";
import { withInstallation } from "./installation.ts";

/** Returns what was done, and the link that lets the person back in. */
export async function restoreAccessOf(settings: Settings, email: string): Promise<string> {
  const { owned, link } = await withInstallation(settings, (platform) => restoreAccess(platform, email));
  return [
    `${email} is signed out, and their second factors are removed.`,
    ...owned.map((name) => `In ${name}, they are excluded from SSO, and an authenticator app is an allowed method.`),
    "If they need a new password, this link sets one, once, within an hour:",
    link,
  ].join("\n");
}
