import { resetUrlForEmail } from "../accounts/resets.ts";
import type { Settings } from "../platform/settings.ts";
import { withInstallation } from "./installation.ts";

/** A link rather than a password, which would stay in the shell's history and be known to the operator. */
export const resetLink = (settings: Settings, email: string) =>
  withInstallation(settings, (platform) => resetUrlForEmail(platform, email.trim()));
