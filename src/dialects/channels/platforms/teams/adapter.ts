import { z } from "zod";
import { type Channel, defineAdapter } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { commonMark } from "../../text/markup.ts";
import { jsonOf } from "../../webhook.ts";
import { activitySchema, messageOfActivity, type TeamsAddress, tenantOf } from "./activities.ts";
import { accessToken, verifyActivity } from "./auth.ts";

const config = z
  .object({
    appId: field.text("The bot's Microsoft App ID").optional(),
    appPassword: field.secret("A client secret of that app").optional(),
    tenantId: field
      .text("The directory (tenant) id. Messages from other tenants are ignored")
      .regex(/^[\da-f-]{36}$/i, "expected the tenant's id, not its domain")
      .optional(),
    webhookUrl: field
      .url("An incoming webhook that takes the replies, if there is no appPassword")
      .meta({ writeOnly: true })
      .optional(),
  })
  .refine(({ appId, appPassword, webhookUrl }) => webhookUrl || (appId && appPassword), {
    path: ["appPassword"],
    message: "give appId and appPassword, or webhookUrl",
  });

const CARD_ACTION = "adaptiveCard/action";
const CARD_RECEIPT = { statusCode: 200, type: "application/vnd.microsoft.activity.message", value: "Received." };

/** Sends an activity as the bot, or else a card through the incoming webhook. */
async function post(channel: Channel<z.infer<typeof config>>, to: TeamsAddress, activity: object, card: object) {
  const { appPassword, webhookUrl } = channel.config;
  if (!appPassword && webhookUrl) {
    await channel.http(webhookUrl, {
      json: { "@type": "MessageCard", "@context": "https://schema.org/extensions", ...card },
    });
    return;
  }
  const url = `${to.serviceUrl.replace(/\/+$/, "")}/v3/conversations/${encodeURIComponent(to.conversation)}/activities`;
  await channel.http(url, { json: { type: "message", ...activity }, bearer: await accessToken(channel) });
}

export const teams = defineAdapter<TeamsAddress>()({
  id: "teams",
  name: "Microsoft Teams",
  description: "Answers chats, mentions and card actions of a Teams bot.",
  setup: {
    title: "Connect an Azure bot",
    webhookRequired: true,
    docsUrl: "https://learn.microsoft.com/azure/bot-service/channel-connect-teams",
    steps: [
      "Create an Azure Bot, and save its app id, its tenant id and a new client secret here.",
      "Under Configuration, give the webhook URL as the messaging endpoint.",
      "Under Channels, add Microsoft Teams.",
      "Publish a Teams app for the bot, have it approved in the Teams admin center, and write to it.",
    ],
  },
  config,
  identity: "teams",
  guarded: ({ tenantId }) => tenantId !== undefined,
  warning({ appId, tenantId }) {
    if (!appId) return "Without appId no message can be verified, so all are refused.";
    return tenantId ? undefined : "Without tenantId, people of any organization can write to this bot.";
  },
  // Teams counts bytes of the whole activity, and refuses above some 28 kB.
  format: () => ({ markup: commonMark, maxLength: 7000 }),

  async register(channel) {
    if (channel.config.appPassword) await accessToken(channel);
  },

  async receive(channel, request) {
    const body = request.body.length > 0 ? jsonOf(request) : {};
    await verifyActivity(channel, request, Object(body));
    const activity = activitySchema.safeParse(body).data;
    if (!activity || (activity.type === "invoke" && activity.name !== CARD_ACTION)) return undefined;
    const { tenantId } = channel.config;
    if (tenantId && tenantId.toLowerCase() !== tenantOf(activity)) return undefined;
    await channel.accept(messageOfActivity(activity));
    return activity.type === "invoke" ? { body: CARD_RECEIPT } : undefined;
  },

  async download(channel, ref) {
    const { url, onConnector } = JSON.parse(ref);
    const bearer = onConnector ? await accessToken(channel) : undefined;
    return (await channel.http(url, { bearer, maxBytes: MAX_FILE_BYTES })).body;
  },

  send: (channel, to, { text }) => post(channel, to, { text, textFormat: "markdown" }, { text }),

  sendFile(channel, to, { name: title, url }) {
    const content = { title, buttons: [{ type: "openUrl", title: "Download", value: url }] };
    const action = { "@type": "OpenUri", name: "Download", targets: [{ os: "default", uri: url }] };
    const attachments = [{ contentType: "application/vnd.microsoft.card.hero", content }];
    return post(channel, to, { attachments }, { summary: title, title, potentialAction: [action] });
  },
});
