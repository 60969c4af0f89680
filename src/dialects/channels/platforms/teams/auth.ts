import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import type { Channel, Webhook } from "../../adapter.ts";
import { PlatformError } from "../../platform-error.ts";
import { headerOf } from "../../webhook.ts";

type Bot = Pick<
  Channel<{ appId?: string; appPassword?: string; tenantId?: string }>,
  "config" | "http" | "cached" | "settings"
>;

const CONNECTOR = "https://api.botframework.com";
const HOUR_MS = 3_600_000;
const CLOCK_SKEW_SECONDS = 300;

const keySet = z.object({
  keys: z.array(z.looseObject({ kid: z.string(), endorsements: z.array(z.string()).optional() })),
});

const signingKeys = ({ cached, http, settings }: Bot) =>
  cached("keys", async () => {
    const metadata = await http(`${settings.HANGAR_BOT_FRAMEWORK_URL}/v1/.well-known/openidconfiguration`);
    const { jwks_uri } = metadata.json(z.object({ jwks_uri: z.string() }));
    return { value: (await http(jwks_uri)).json(keySet).keys, ttlMs: HOUR_MS };
  });

/** The token must vouch for the activity's `serviceUrl`, since our own token is sent there. */
export async function verifyActivity(
  bot: Bot,
  request: Webhook,
  activity: { serviceUrl?: unknown; channelId?: unknown },
) {
  const refusal = unauthorized("The Authorization header holds no Bot Framework token for this bot and activity.");
  const token = /^Bearer (\S+)$/i.exec(headerOf(request, "authorization"))?.[1];
  if (!token || !bot.config.appId) throw refusal;

  const { createLocalJWKSet, jwtVerify } = await import("jose");
  const keys = (await signingKeys(bot)).filter(
    ({ endorsements }) => endorsements?.includes(String(activity.channelId)) ?? true,
  );
  const verified = await jwtVerify(token, createLocalJWKSet({ keys }), {
    algorithms: ["RS256"],
    issuer: CONNECTOR,
    audience: bot.config.appId,
    clockTolerance: CLOCK_SKEW_SECONDS,
    requiredClaims: ["exp"],
  }).catch(() => undefined);
  const vouched = verified?.payload.serviceurl ?? verified?.payload.serviceUrl;
  if (!vouched || vouched !== activity.serviceUrl) throw refusal;
}

export const accessToken = ({ cached, config, http, settings }: Bot) =>
  cached("token", async () => {
    const tenant = encodeURIComponent(config.tenantId ?? "botframework.com");
    const form = {
      grant_type: "client_credentials",
      client_id: config.appId ?? "",
      client_secret: config.appPassword ?? "",
      scope: `${CONNECTOR}/.default`,
    };
    const reply = await http(`${settings.HANGAR_MICROSOFT_LOGIN_URL}/${tenant}/oauth2/v2.0/token`, { form }).catch(
      (error) => {
        // An unknown app or tenant gets 400.
        throw error instanceof PlatformError && error.kind === "rejected"
          ? new PlatformError("revoked", error.message)
          : error;
      },
    );
    const { access_token, expires_in } = reply.json(
      z.object({ access_token: z.string(), expires_in: z.coerce.number() }),
    );
    return { value: access_token, ttlMs: (expires_in - CLOCK_SKEW_SECONDS) * 1000 };
  });
