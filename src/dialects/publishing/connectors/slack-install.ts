import { z } from "zod";
import { type Caller, denial } from "../../../accounts/access.ts";
import { getMember } from "../../../accounts/members.ts";
import { badGateway, forbidden, invalid } from "../../../platform/errors.ts";
import { newSecret } from "../../../platform/ids.ts";
import { authorizationUrl, type OauthClient, redeemCode } from "../../../platform/oauth/code-flow.ts";
import type { Settings } from "../../../platform/settings.ts";
import { findInstance } from "../../channels/instances/store.ts";
import { getAdapter } from "../../channels/registry.ts";
import { sameSecret } from "../../channels/webhook.ts";
import type { Parts } from "../parts.ts";
import type { Target } from "../targets.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    /** Installs that have been begun. Using one deletes it. */
    slackInstalls: { nonce: string; organizationId: number; userId: number; target: string; expiresAt: number };
    slackTeams: { teamId: string; instanceId: number };
  }
}

const STATE_MS = 600_000;
const SCOPES = "app_mentions:read,channels:history,im:history,chat:write,reactions:write,files:read,files:write";

const installed = z.object({ team: z.object({ id: z.string(), name: z.string().default("") }) });

/** The operator's one Slack app, which every organization installs. */
export function slackAppOf({ settings }: Pick<Parts, "settings">) {
  const {
    SLACK_CLIENT_ID: clientId,
    SLACK_CLIENT_SECRET: clientSecret,
    SLACK_SIGNING_SECRET: signingSecret,
  } = settings;
  if (clientId && clientSecret && signingSecret) return { clientId, clientSecret, signingSecret };
  throw forbidden(
    "slack_not_set_up",
    "This server has no Slack app. The operator sets SLACK_CLIENT_ID, SLACK_CLIENT_SECRET and SLACK_SIGNING_SECRET.",
  );
}

function clientOf(settings: Settings): OauthClient {
  const { clientId, clientSecret } = slackAppOf({ settings });
  const authorizationUrl = `${settings.HANGAR_SLACK_URL}/oauth/v2/authorize`;
  const tokenUrl = `${settings.HANGAR_SLACK_URL}/api/oauth.v2.access`;
  return { authorizationUrl, tokenUrl, clientId, clientSecret, clientAuth: "post" };
}

const redirectUri = ({ publicUrl }: Pick<Parts, "publicUrl">) => `${publicUrl()}/api/slack/oauth`;
const stateOf = async ({ vault }: Pick<Parts, "vault">, nonce: string) =>
  `${nonce}.${(await vault.key("slack installs")).sign(nonce)}`;

export const instanceOfTeam = async ({ db }: Pick<Parts, "db">, teamId: string) =>
  (await db.selectFrom("slackTeams").select("instanceId").where("teamId", "=", teamId).executeTakeFirst())?.instanceId;

/** The address of Slack's consent page. */
export async function beginInstall(
  parts: Pick<Parts, "db" | "vault" | "settings" | "publicUrl">,
  { organizationId, userId }: Caller,
  target: Target,
): Promise<string> {
  const { db, settings } = parts;
  const client = clientOf(settings);
  const install = { nonce: newSecret(), organizationId, userId, target: target.id, expiresAt: Date.now() + STATE_MS };
  await db.deleteFrom("slackInstalls").where("expiresAt", "<", Date.now()).execute();
  await db.insertInto("slackInstalls").values(install).execute();
  const trip = { redirectUri: redirectUri(parts), state: await stateOf(parts, install.nonce) };
  return authorizationUrl(client, trip, { scope: SCOPES });
}

async function redeemState(parts: Pick<Parts, "db" | "vault">, state: string) {
  const [nonce = ""] = state.split(".");
  const spending = parts.db.deleteFrom("slackInstalls").where("nonce", "=", nonce).returningAll();
  const install = sameSecret(state, await stateOf(parts, nonce)) && (await spending.executeTakeFirst());
  if (!install || install.expiresAt < Date.now())
    throw invalid(
      "invalid_state",
      "This install link has expired or has been used. Begin again from the Publish page.",
    );
  const { role } = await getMember(parts.db, install.organizationId, install.userId);
  const reason = denial({ role, scopes: null }, "catalog:write");
  if (reason) throw forbidden("forbidden", reason);
  return install;
}

async function exchangeCode(
  { outbound, settings, publicUrl }: Pick<Parts, "settings" | "publicUrl" | "outbound">,
  code: string,
) {
  const trip = { redirectUri: redirectUri({ publicUrl }) };
  const { grant, refusal = "it named no workspace" } = await redeemCode(outbound, clientOf(settings), trip, code);
  const team = installed.safeParse(grant?.reply).data?.team;
  if (grant && team) return { botToken: grant.accessToken, team };
  throw badGateway("slack_refused", `Slack refused the install: ${refusal}.`);
}

/** Makes the workspace's channel, or renews the one that the same member made before. Returns its id. */
export async function finishInstall(
  parts: Pick<Parts, "db" | "vault" | "settings" | "publicUrl" | "outbound" | "channels">,
  state: string,
  code: string | undefined,
): Promise<number> {
  const { organizationId, userId, target } = await redeemState(parts, state);
  if (!code) throw invalid("install_declined", "The install was cancelled in Slack, and nothing has changed.");
  const { botToken, team } = await exchangeCode(parts, code);
  const author = { organizationId, userId, via: "slack install" };
  const earlier = await findInstance(parts, organizationId, (await instanceOfTeam(parts, team.id)) ?? 0);

  // The app's signing secret is the operator's, so no organization's channel holds it: the shared URL lends it.
  const config = { botToken, signingSecret: newSecret(), reaction: "white_check_mark" };
  const name = `${team.name.slice(0, 60)} (${team.id}, ${new Date().toISOString().slice(0, 16)})`;
  const { id } =
    earlier?.userId === userId
      ? await parts.channels.update(author, earlier.id, { target, config: { ...config, ...earlier.values, botToken } })
      : await parts.channels.create(author, { adapter: getAdapter("slack"), name, target, config });
  await parts.db.replaceInto("slackTeams").values({ teamId: team.id, instanceId: id }).execute();
  return id;
}
