import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import { type Channel, defineAdapter } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { formWith } from "../../http.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { chatMarks } from "../../text/markup.ts";
import { headerOf, hmacHex, jsonOf, sameSecret } from "../../webhook.ts";
import { callGraph } from "./api.ts";
import { mediaKindOf } from "./media.ts";
import { changesIn, messagesIn, type WhatsAppAddress } from "./messages.ts";
import { claimWebhook, releaseWebhook } from "./registration.ts";

const config = z.object({
  phoneNumberId: field
    .text("The id of the business phone number")
    .regex(/^\d+$/, "expected the number's id, which is all digits"),
  accessToken: field.secret("A system user's access token"),
  webhookVerifyToken: field.secret("Any text. Give Meta the same as the verify token"),
  appSecret: field.secret("The app's secret, with which Meta signs each webhook").optional(),
  apiVersion: field
    .text("The Graph API's version")
    .regex(/^v\d+\.\d+$/, "expected a version such as v21.0")
    .default("v21.0"),
});

const post = (
  channel: Channel<z.infer<typeof config>, WhatsAppAddress>,
  to: WhatsAppAddress,
  type: string,
  content: object,
) =>
  callGraph(channel, `${channel.config.phoneNumberId}/messages`, {
    json: { messaging_product: "whatsapp", recipient_type: "individual", ...to, type, [type]: content },
  });

export const whatsapp = defineAdapter<WhatsAppAddress>()({
  id: "whatsapp",
  name: "WhatsApp Business",
  description: "Answers a business phone number through Meta's Cloud API.",
  setup: {
    title: "Connect a WhatsApp business number",
    webhookRequired: true,
    docsUrl: "https://developers.facebook.com/documentation/business-messaging/whatsapp/get-started",
    steps: [
      "In your Meta app, find the phone number's id under WhatsApp, API Setup, and the app secret under App settings, Basic.",
      "Make a system user's token with the permission whatsapp_business_messaging. The token on the set-up page soon expires.",
      "Hangar points the number at its webhook URL, if the token also has whatsapp_business_management and the app subscribes to the field messages.",
      "If the app has no webhook yet, give the URL and your verify token under WhatsApp, Configuration, and subscribe there.",
    ],
  },
  config,
  identity: "whatsapp",
  guarded: () => false,
  warning: ({ appSecret }) =>
    appSecret
      ? undefined
      : "Without appSecret, whoever learns the webhook URL can write as any number, so no sender is identified.",
  format: () => ({ markup: chatMarks, maxLength: 4096 }),

  register: claimWebhook,
  unregister: releaseWebhook,

  async receive(channel, request) {
    const { phoneNumberId, webhookVerifyToken, appSecret } = channel.config;
    if (request.method === "GET") {
      const query = (name: string) => request.url.searchParams.get(`hub.${name}`) ?? "";
      if (query("mode") === "subscribe" && sameSecret(query("verify_token"), webhookVerifyToken))
        return { body: query("challenge") };
      throw unauthorized("hub.verify_token is not this instance's webhookVerifyToken.");
    }
    if (
      appSecret &&
      !sameSecret(headerOf(request, "x-hub-signature-256"), `sha256=${hmacHex(appSecret, request.body)}`)
    ) {
      throw unauthorized("X-Hub-Signature-256 does not match the body.");
    }
    for (const change of changesIn(jsonOf(request), phoneNumberId)) {
      for (const message of messagesIn(change, Boolean(appSecret))) await channel.accept(message);
      // Meta takes a reply first, and only later says that it could not be delivered.
      for (const {
        status,
        errors: [failure],
      } of change.statuses) {
        const error =
          failure && `WhatsApp did not deliver a reply (error ${failure.code}): ${failure.title.slice(0, 200)}`;
        if (error || status === "delivered") await channel.report({ error: error ?? null });
      }
    }
    return undefined;
  },

  async download(channel, id) {
    const { url } = (await callGraph(channel, id)).json(z.object({ url: z.string() }));
    return (await channel.http(url, { bearer: channel.config.accessToken, maxBytes: MAX_FILE_BYTES })).body;
  },

  send: async (channel, to, { text }) => void (await post(channel, to, "text", { body: text })),

  async sendFile(channel, to, file) {
    const multipart = formWith({ messaging_product: "whatsapp", type: file.mediaType }, "file", file);
    const { id } = (await callGraph(channel, `${channel.config.phoneNumberId}/media`, { multipart })).json(
      z.object({ id: z.string() }),
    );
    const kind = mediaKindOf(file);
    await post(channel, to, kind, kind === "document" ? { id, filename: file.name } : { id });
  },
});
