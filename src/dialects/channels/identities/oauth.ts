import { z } from "zod";
import { badGateway, invalid } from "../../../platform/errors.ts";
import { newSecret } from "../../../platform/ids.ts";
import { authorizationUrl, type OauthClient, redeemCode } from "../../../platform/oauth/code-flow.ts";
import type { TokenReply } from "../../../platform/oauth/token-reply.ts";
import type { Outbound } from "../../../platform/outbound.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { Settings } from "../../../platform/settings.ts";
import { callPlatform } from "../http.ts";
import { PlatformError } from "../platform-error.ts";
import { completeChallenge, findChallenge, issueChallenge } from "./challenges.ts";
import type { Member } from "./store.ts";

export const OAUTH_PROVIDERS = ["slack", "discord", "mattermost"] as const;
export type OauthProvider = (typeof OAUTH_PROVIDERS)[number];

const SECONDS = 600;

/** Slack names the user in its token reply, and so has no `user` path. */
const ENDPOINTS = {
  slack: {
    authorize: "/oauth/v2/authorize",
    token: "/api/oauth.v2.access",
    user: "",
    scope: { user_scope: "identity.basic" },
  },
  discord: {
    authorize: "/oauth2/authorize",
    token: "/api/v10/oauth2/token",
    user: "/api/v10/users/@me",
    scope: { scope: "identify" },
  },
  mattermost: { authorize: "/oauth/authorize", token: "/oauth/access_token", user: "/api/v4/users/me", scope: {} },
};

/** Undefined unless the operator has set it up. */
export function oauthAppOf(settings: Settings, provider: OauthProvider) {
  const [base, clientId, clientSecret] = {
    slack: [settings.HANGAR_SLACK_URL, settings.SLACK_VERIFY_CLIENT_ID, settings.SLACK_VERIFY_CLIENT_SECRET],
    discord: [settings.HANGAR_DISCORD_URL, settings.DISCORD_VERIFY_CLIENT_ID, settings.DISCORD_VERIFY_CLIENT_SECRET],
    mattermost: [
      settings.MATTERMOST_VERIFY_URL,
      settings.MATTERMOST_VERIFY_CLIENT_ID,
      settings.MATTERMOST_VERIFY_CLIENT_SECRET,
    ],
  }[provider];
  if (!base || !clientId || !clientSecret) return undefined;
  const { authorize, token, user } = ENDPOINTS[provider];
  const client: OauthClient = {
    authorizationUrl: base + authorize,
    tokenUrl: base + token,
    clientId,
    clientSecret,
    clientAuth: "post",
    mendReply: provider === "slack" ? withoutBot : undefined,
  };
  return { client, userUrl: user && base + user };
}

const user = z.object({ id: z.string() });

/** With no bot's scopes asked for, Slack's reply has no token at its top. It names the user, so none is needed. */
const withoutBot = (reply: TokenReply) =>
  user.safeParse(reply.authed_user).success ? { ...reply, access_token: "unused" } : { error: reply.error };

type Needs = Pick<Platform, "db" | "settings" | "publicUrl"> & { outbound: Outbound };

export function createOauthVerification({ db, settings, outbound, publicUrl }: Needs) {
  function appOf(provider: OauthProvider) {
    const app = oauthAppOf(settings, provider);
    if (!app)
      throw invalid(
        "provider_not_configured",
        `The operator has not set up ${provider} verification. Use a one-time code.`,
      );
    return { ...app, redirectUri: `${publicUrl()}/api/agent/verification/callback/${provider}` };
  }

  async function userIdFor(provider: OauthProvider, code: string): Promise<string> {
    const { client, userUrl, redirectUri } = appOf(provider);
    const { grant, refusal } = await redeemCode(outbound, client, { redirectUri }, code);
    if (!grant) throw new PlatformError("rejected", `${provider} refused the code (${refusal}).`);
    if (!userUrl) return user.parse(grant.reply.authed_user).id;
    return (await callPlatform(outbound, userUrl, { bearer: grant.accessToken })).json(user).id;
  }

  return {
    /** Returns the URL for the member to open. */
    async start(member: Member, provider: OauthProvider): Promise<string> {
      const { client, redirectUri } = appOf(provider);
      const state = newSecret();
      await issueChallenge(db, member, { kind: provider, secret: state, seconds: SECONDS });
      return authorizationUrl(client, { redirectUri, state }, ENDPOINTS[provider].scope);
    },

    /** Returns the member's name. */
    async finish(provider: OauthProvider, { state = "", code }: { state?: string; code?: string }): Promise<string> {
      const stale = invalid("invalid_state", "This link has expired or was used. Start again from the console.");
      const challenge = await findChallenge(db, provider, state);
      if (!challenge) throw stale;
      if (!code) throw invalid("access_denied", "Access was not granted, so nothing was linked.");
      const value = await userIdFor(provider, code).catch((error) => {
        throw error instanceof PlatformError ? badGateway("platform_failed", error.message) : error;
      });
      const name = await completeChallenge(db, challenge, [{ field: provider, value }]);
      if (name === undefined) throw stale;
      return name;
    },
  };
}
