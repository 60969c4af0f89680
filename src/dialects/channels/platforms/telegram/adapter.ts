import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import { sha256 } from "../../../../platform/ids.ts";
import { defineAdapter, type Webhook } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { formWith } from "../../http.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { succeeded } from "../../platform-error.ts";
import { headerOf, jsonOf, sameSecret } from "../../webhook.ts";
import { callTelegram, usernameOf } from "./api.ts";
import { MARKUPS } from "./markup.ts";
import { messageOfUpdate, type TelegramAddress, updateSchema } from "./updates.ts";

const GREETING = "Hello! Write to me, or send me a file, and I will answer.";
const PHOTO = /^image\/(jpeg|png|webp)$/;

export const secretTokenOf = (botToken: string) => sha256(botToken);

export function verifyTelegram(request: Pick<Webhook, "headers">, botToken: string): void {
  if (!sameSecret(headerOf(request, "x-telegram-bot-api-secret-token"), secretTokenOf(botToken))) {
    throw unauthorized("X-Telegram-Bot-Api-Secret-Token is not this bot's.");
  }
}

export const telegram = defineAdapter<TelegramAddress>()({
  id: "telegram",
  name: "Telegram",
  description: "Answers private chats with a Telegram bot, and groups that address it.",
  setup: {
    title: "Connect a Telegram bot",
    webhookRequired: false,
    docsUrl: "https://core.telegram.org/bots/api",
    steps: [
      "Send /newbot to @BotFather, and save the token that it gives you here.",
      "Hangar tells Telegram its address, which must be a public https:// one.",
      "Write to your bot.",
    ],
  },
  config: z.object({
    botToken: field
      .secret("The token from @BotFather")
      .regex(/^\d+:[\w-]+$/, "expected a token such as 123456:ABC-DEF"),
    parseMode: field.choice("The markup that replies are sent in", ["HTML", "Markdown", "MarkdownV2"]).default("HTML"),
    disableWebPagePreview: field.flag("Show no previews of links").default(false),
  }),
  identity: "telegram",
  guarded: () => false,
  format: ({ parseMode }) => ({ markup: MARKUPS[parseMode], maxLength: 4096 }),

  async register(channel) {
    await channel.state.set("username", await usernameOf(channel));
    const json = {
      url: channel.webhookUrl,
      secret_token: secretTokenOf(channel.config.botToken),
      allowed_updates: Object.keys(updateSchema.shape),
    };
    await callTelegram(channel, "setWebhook", { json });
  },

  async unregister(channel) {
    // A bot has one webhook, which another instance may have taken over.
    const info = await callTelegram(channel, "getWebhookInfo");
    const { url } = info.json(z.object({ result: z.object({ url: z.string() }) })).result;
    if (url === channel.webhookUrl) await callTelegram(channel, "deleteWebhook", { json: {} });
  },

  async receive(channel, request) {
    verifyTelegram(request, channel.config.botToken);
    const update = updateSchema.safeParse(jsonOf(request)).data;
    const message = update && messageOfUpdate(update, await channel.state.get<string>("username"));
    if (!message) return undefined;
    // Telegram runs a method that is given as the webhook's reply.
    if (/^\/(start|help)(\s|$)/.test(message.text)) {
      return { body: { method: "sendMessage", ...message.replyTo, text: GREETING } };
    }
    await channel.accept(message);
    const press = update.callback_query;
    return press && { body: { method: "answerCallbackQuery", callback_query_id: press.id } };
  },

  async download(channel, file_id) {
    const found = await callTelegram(channel, "getFile", { json: { file_id } });
    const path = found.json(z.object({ result: z.object({ file_path: z.string() }) })).result.file_path;
    const url = `${channel.settings.HANGAR_TELEGRAM_URL}/file/bot${channel.config.botToken}/${path}`;
    return (await channel.http(url, { maxBytes: MAX_FILE_BYTES })).body;
  },

  async send(channel, to, { text, markdown }) {
    const { parseMode: parse_mode, disableWebPagePreview: is_disabled } = channel.config;
    const send = (fields: object) =>
      callTelegram(channel, "sendMessage", { json: { ...to, link_preview_options: { is_disabled }, ...fields } });
    await send({ text, parse_mode }).catch((error) => {
      if (!/can't parse entities/.test(error.message)) throw error;
      return send({ text: markdown.length <= 4096 ? markdown : text });
    });
  },

  async sendFile(channel, to, file) {
    const fields = Object.fromEntries(Object.entries(to).map(([name, value]) => [name, String(value)]));
    const send = (method: string, key: string) =>
      callTelegram(channel, method, { multipart: formWith(fields, key, file) });
    // A photo has limits of size and shape that a document has not.
    if (!PHOTO.test(file.mediaType) || !(await succeeded(send("sendPhoto", "photo"))))
      await send("sendDocument", "document");
  },
});
