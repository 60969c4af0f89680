import { unauthorized } from "../../../platform/errors.ts";
import type { Channel, Webhook, WebhookReply } from "../../channels/adapter.ts";
import { accept } from "../../channels/inbox/accept.ts";
import type { Live } from "../../channels/instances/live.ts";
import { verifySlack } from "../../channels/platforms/slack/adapter.ts";
import { secretTokenOf } from "../../channels/platforms/telegram/adapter.ts";
import { formOf, headerOf, hmacHex, isForm, jsonOf, sameSecret } from "../../channels/webhook.ts";
import type { Parts } from "../parts.ts";
import { requireWithinPlan } from "../plans.ts";
import { instanceOfTeam, slackAppOf } from "./slack-install.ts";

/*
 * One URL for each platform, where a channel has one for each instance. These find the instance, and its adapter does
 * the rest. `count` is called for each new message, and throws if there are too many.
 */

/** In one call from Meta. */
const MAX_NUMBERS = 100;

type Count = (instanceId: number) => void;
export type Connector = (
  parts: Pick<Parts, "db" | "settings" | "jobs" | "channels">,
  request: Webhook,
  count: Count,
) => Promise<WebhookReply | undefined>;

function handOver(parts: Pick<Parts, "db" | "jobs">, live: Live, request: Webhook, count: Count, lent: object = {}) {
  const channel: Channel = {
    ...live.channel,
    config: { ...Object(live.config), ...lent },
    async accept(message) {
      await requireWithinPlan(parts.db, live.organizationId);
      await accept(parts, live, message, () => count(live.id));
    },
  };
  return live.adapter.receive?.(channel, request);
}

/** The newest instance whose credentials the request proves, in any organization. */
async function findProven(
  parts: Pick<Parts, "db" | "channels">,
  type: string,
  proves: (config: Record<string, string | undefined>) => boolean,
) {
  const instances = parts.db
    .selectFrom("channelInstances")
    .select("id")
    .where("type", "=", type)
    .where("retired", "=", 0);
  for (const { id } of await instances.orderBy("createdAt", "desc").execute()) {
    const live = await parts.channels.addressed(type, id).catch(() => undefined);
    if (live && proves(Object(live.config))) return live;
  }
  return undefined;
}

export const slack: Connector = async (parts, request, count) => {
  const { signingSecret } = slackAppOf(parts);
  verifySlack(request, signingSecret);
  const { type, challenge, team_id: teamId } = isForm(request) ? formOf(request) : Object(jsonOf(request));
  if (type === "url_verification") return { body: { challenge } };
  const id = await instanceOfTeam(parts, String(teamId));
  // Slack switches an app's events off, for every workspace, when too many of them are refused.
  if (id === undefined) return undefined;
  return handOver(parts, await parts.channels.addressed("slack", id), request, count, { signingSecret });
};

export const telegram: Connector = async (parts, request, count) => {
  const given = headerOf(request, "x-telegram-bot-api-secret-token");
  const live = await findProven(parts, "telegram", ({ botToken = "" }) => sameSecret(given, secretTokenOf(botToken)));
  if (!live) throw unauthorized("X-Telegram-Bot-Api-Secret-Token is that of no connected bot.");
  return handOver(parts, live, request, count);
};

export const whatsapp: Connector = async (parts, request, count) => {
  if (request.method === "GET") {
    const given = request.url.searchParams.get("hub.verify_token") ?? "";
    const live = await findProven(parts, "whatsapp", ({ webhookVerifyToken = "" }) =>
      sameSecret(given, webhookVerifyToken),
    );
    if (!live) throw unauthorized("hub.verify_token is that of no connected number.");
    return handOver(parts, live, request, count);
  }
  // Anyone can name a number, so only an instance that holds the app's secret hears of it.
  const signature = headerOf(request, "x-hub-signature-256");
  const named = new Set([...request.body.toString().matchAll(/"phone_number_id"\s*:\s*"(\d+)"/g)].map(([, id]) => id));
  let proven = false;
  // A notification about the account names no number, and is only acknowledged.
  for (const number of named.size > 0 ? [...named].slice(0, MAX_NUMBERS) : [undefined]) {
    const live = await findProven(parts, "whatsapp", ({ phoneNumberId, appSecret }) =>
      (number ?? phoneNumberId) === phoneNumberId && appSecret
        ? sameSecret(signature, `sha256=${hmacHex(appSecret, request.body)}`)
        : false,
    );
    if (live) await handOver(parts, live, request, count);
    proven ||= Boolean(live);
  }
  if (!proven) throw unauthorized("X-Hub-Signature-256 is by no connected number's appSecret.");
  return undefined;
};
