import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import { defineAdapter, type Webhook } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { PlatformError, succeeded } from "../../platform-error.ts";
import { chatMarks, escapeHtml, type Markup } from "../../text/markup.ts";
import { formOf, headerOf, hmacHex, isForm, isRecent, jsonOf, sameSecret } from "../../webhook.ts";
import { callSlack, isSlackUrl, uploadToSlack } from "./api.ts";
import { messageOfCommand, messageOfEvent, type SlackAddress } from "./events.ts";

/** Escaping also keeps a reply from calling everyone with `<!channel>`. */
const mrkdwn: Markup = {
  ...chatMarks,
  text: escapeHtml,
  code: (raw) => chatMarks.code(escapeHtml(raw)),
  block: (raw) => chatMarks.block(escapeHtml(raw), ""),
  link: (inner, url) => `<${escapeHtml(url)}|${inner}>`,
};

const challenge = z.object({ type: z.literal("url_verification"), challenge: z.string() });

export function verifySlack(request: Webhook, secret: string): void {
  const timestamp = headerOf(request, "x-slack-request-timestamp");
  const expected = `v0=${hmacHex(secret, Buffer.concat([Buffer.from(`v0:${timestamp}:`), request.body]))}`;
  if (!isRecent(timestamp) || !sameSecret(headerOf(request, "x-slack-signature"), expected)) {
    throw unauthorized("X-Slack-Signature is not a recent signature by this instance's signingSecret.");
  }
}

export const slack = defineAdapter<SlackAddress>()({
  id: "slack",
  name: "Slack",
  description: "Answers mentions, direct messages and slash commands in a Slack workspace.",
  setup: {
    title: "Connect a Slack app",
    webhookRequired: true,
    docsUrl: "https://docs.slack.dev/apis/events-api/",
    steps: [
      "Create an app at api.slack.com/apps, with the bot scopes app_mentions:read, channels:history, im:history, chat:write, files:read and files:write.",
      "Install it, and save its bot token and signing secret here.",
      "Under Event Subscriptions, give the webhook URL as the Request URL, and subscribe to app_mention, message.im and message.channels.",
      "For direct messages, allow them on the Messages tab under App Home. A slash command takes the same URL.",
      "Invite the bot to a channel and mention it.",
    ],
  },
  config: z.object({
    botToken: field.secret("The bot's OAuth token, which starts with xoxb-"),
    signingSecret: field.secret("The app's signing secret, under Basic Information"),
    defaultChannel: field.text("The id of the channel for replies to a command that names none").optional(),
    reaction: field
      .text("An emoji to put on each answered message, such as white_check_mark. Needs reactions:write")
      .optional(),
    appId: field.text("The app's id, for your own reference").optional(),
  }),
  identity: "slack",
  guarded: () => true,
  format: () => ({ markup: mrkdwn, maxLength: 4000 }),

  async register(channel) {
    const self = (await callSlack(channel, "auth.test")).json(z.object({ user_id: z.string() }));
    await channel.state.set("bot", self.user_id);
  },

  async receive(channel, request) {
    verifySlack(request, channel.config.signingSecret);
    if (isForm(request)) {
      const message = messageOfCommand(formOf(request), channel.config.defaultChannel);
      if (!message) return undefined;
      await channel.accept(message);
      return { body: { response_type: "ephemeral", text: "Working on it…" } };
    }
    const body = jsonOf(request);
    const asked = challenge.safeParse(body).data;
    if (asked) return { body: { challenge: asked.challenge } };
    const message = messageOfEvent(body, await channel.state.get<string>("bot"));
    if (message) await channel.accept(message);
    return undefined;
  },

  async download(channel, url) {
    if (!isSlackUrl(channel, url)) throw new PlatformError("rejected", "The file is not stored at Slack.");
    return (await channel.http(url, { bearer: channel.config.botToken, maxBytes: MAX_FILE_BYTES })).body;
  },

  async send(channel, { room, thread, responseUrl, asked }, { text, kind }) {
    // A response URL takes five messages, within half an hour.
    if (responseUrl && (await succeeded(channel.http(responseUrl, { json: { response_type: "in_channel", text } }))))
      return;
    await callSlack(channel, "chat.postMessage", { channel: room, thread_ts: thread, text, unfurl_links: "false" });
    const { reaction: name } = channel.config;
    // The reply is out, and must not be sent again for want of a reaction.
    if (name && asked && kind === "answer")
      await callSlack(channel, "reactions.add", { channel: room, timestamp: asked, name }).catch(() => {});
  },

  sendFile: (channel, to, file) => uploadToSlack(channel, to, file),
});
