import { z } from "zod";
import { badGateway, invalid } from "../../../platform/errors.ts";
import { newSecret } from "../../../platform/ids.ts";
import type { Settings } from "../../../platform/settings.ts";
import { callPlatform } from "../http.ts";
import type { Parts } from "../parts.ts";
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
  const [base, client_id, client_secret] = {
    slack: [settings.HANGAR_SLACK_URL, settings.SLACK_VERIFY_CLIENT_ID, settings.SLACK_VERIFY_CLIENT_SECRET],
    discord: [settings.HANGAR_DISCORD_URL, settings.DISCORD_VERIFY_CLIENT_ID, settings.DISCORD_VERIFY_CLIENT_SECRET],
    mattermost: [
      settings.MATTERMOST_VERIFY_URL,
      settings.MATTERMOST_VERIFY_CLIENT_ID,
      settings.MATTERMOST_VERIFY_CLIENT_SECRET,
    ],
  }[provider];
  return base && client_id && client_secret ? { base, client_id, client_secret } : undefined;
}

const user = z.object({ id: z.string() });
const tokenReply = z.object({
  access_token: z.string().optional(),
  authed_user: user.optional(),
  error: z.string().optional(),
});

export function createOauthVerification({ db, settings, outbound, publicUrl }: Parts) {
  function appOf(provider: OauthProvider) {
    const app = oauthAppOf(settings, provider);
    if (!app)
      throw invalid(
        "provider_not_configured",
        `The operator has not set up ${provider} verification. Use a one-time code.`,
      );
    return { ...app, redirect_uri: `${publicUrl()}/api/agent/verification/callback/${provider}` };
  }

  async function userIdFor(provider: OauthProvider, code: string): Promise<string> {
    const { base, ...client } = appOf(provider);
    const paths = ENDPOINTS[provider];
    const form = { ...client, code, grant_type: "authorization_code" };
    const { access_token, authed_user, error } = (await callPlatform(outbound, base + paths.token, { form })).json(
      tokenReply,
    );
    if (authed_user) return authed_user.id;
    if (!access_token || !paths.user)
      throw new PlatformError("rejected", `${provider} refused the code (${error ?? "no reason"}).`);
    return (await callPlatform(outbound, base + paths.user, { bearer: access_token })).json(user).id;
  }

  return {
    /** Returns the URL for the member to open. */
    async start(member: Member, provider: OauthProvider): Promise<string> {
      const { base, client_id, redirect_uri } = appOf(provider);
      const { authorize, scope } = ENDPOINTS[provider];
      const state = newSecret();
      await issueChallenge(db, member, { kind: provider, secret: state, seconds: SECONDS });
      return `${base}${authorize}?${new URLSearchParams({ client_id, ...scope, response_type: "code", redirect_uri, state })}`;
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
