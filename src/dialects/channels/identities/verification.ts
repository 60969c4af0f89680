import { invalid } from "../../../platform/errors.ts";
import { canSendMail } from "../../../platform/mail.ts";
import type { Parts } from "../parts.ts";
import { createEmailVerification } from "./email.ts";
import { createOauthVerification, oauthAppOf } from "./oauth.ts";
import { createTelegramVerification } from "./telegram.ts";

/** The ways in which a member proves an identity, besides a one-time code. */
export function createVerification(
  parts: Pick<Parts, "db" | "settings" | "addresses" | "publicUrl" | "outbound" | "jobs">,
) {
  const { settings } = parts;
  const telegram = createTelegramVerification(parts);
  const providers = {
    telegram: telegram.available,
    email: canSendMail(settings),
    slack: Boolean(oauthAppOf(settings, "slack")),
    discord: Boolean(oauthAppOf(settings, "discord")),
    mattermost: Boolean(oauthAppOf(settings, "mattermost")),
  };

  return {
    providers,
    require(provider: keyof typeof providers): void {
      if (!providers[provider])
        throw invalid(
          "provider_not_configured",
          `The operator has not set up ${provider} verification. Use a one-time code.`,
        );
    },
    telegram,
    email: createEmailVerification(parts),
    oauth: createOauthVerification(parts),
    open: telegram.open,
  };
}
