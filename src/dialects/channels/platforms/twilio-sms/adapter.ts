import { extension } from "mime-types";
import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import { type Channel, defineAdapter } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { plain } from "../../text/markup.ts";
import { formOf } from "../../webhook.ts";
import { verifyTwilio } from "./signature.ts";

interface SmsAddress {
  to: string;
}

/** A message in it would be one more for the sender to read, and for the owner to pay. */
const NO_REPLY = { type: "text/xml", body: '<?xml version="1.0" encoding="UTF-8"?><Response></Response>' };
const MAX_MMS_BYTES = 4_900_000;

const config = z.object({
  accountSid: field.text("The account's SID").regex(/^AC\w+$/, "expected a SID that starts with AC"),
  authToken: field.secret("The account's auth token"),
  twilioPhoneNumber: field
    .text("Your Twilio number, such as +15551234567")
    .transform((number) => number.replace(/[\s().-]/g, ""))
    .refine((number) => /^(\+\d{7,15}|\d{5,6})$/.test(number), "expected + and the country code, or a short code"),
  messagingServiceSid: field
    .text("Send through this messaging service")
    .regex(/^MG\w+$/, "expected a SID that starts with MG")
    .optional(),
});
type TwilioChannel = Channel<z.infer<typeof config>, SmsAddress>;

const loginOf = ({ config }: TwilioChannel) => ({
  authorization: `Basic ${Buffer.from(`${config.accountSid}:${config.authToken}`).toString("base64")}`,
});
const accountOf = ({ config, settings }: TwilioChannel) =>
  `${settings.HANGAR_TWILIO_URL}/2010-04-01/Accounts/${config.accountSid}`;

async function post(channel: TwilioChannel, { to }: SmsAddress, content: Record<string, string>): Promise<void> {
  const { messagingServiceSid: service, twilioPhoneNumber: number } = channel.config;
  const form = { To: to, ...(service ? { MessagingServiceSid: service } : { From: number }), ...content };
  await channel.http(`${accountOf(channel)}/Messages.json`, { form, headers: loginOf(channel) });
}

export const twilioSms = defineAdapter<SmsAddress>()({
  id: "twilio-sms",
  name: "Twilio SMS",
  description: "Answers SMS and MMS to a Twilio number.",
  setup: {
    title: "Connect a Twilio number",
    webhookRequired: true,
    docsUrl: "https://www.twilio.com/docs/messaging/guides/webhook-request",
    steps: [
      "Save the account's SID and auth token from the Twilio console here, with your number.",
      'Open the number under Phone Numbers, and give the webhook URL for "A message comes in".',
      "Send the number a text.",
    ],
  },
  config,
  identity: "phone",
  guarded: () => false,
  format: () => ({ markup: plain, maxLength: 1500 }),

  register: async (channel) => void (await channel.http(`${accountOf(channel)}.json`, { headers: loginOf(channel) })),

  async receive(channel, request) {
    verifyTwilio(request, channel.config.authToken);
    const given = request.method === "GET" ? Object.fromEntries(request.url.searchParams) : formOf(request);
    if (given.AccountSid !== channel.config.accountSid) throw unauthorized("AccountSid is not this instance's.");

    // An incoming message has a status too: it is "received".
    const { MessageSid: id, From: from, Body: text = "", SmsStatus, MessageStatus = SmsStatus ?? "received" } = given;
    // Twilio answers STOP and HELP itself. It counts "yes" as START, which may be an approval.
    if (!id || !from || !/^receiv(ed|ing)$/.test(MessageStatus) || /^(STOP|HELP)$/.test(given.OptOutType ?? ""))
      return NO_REPLY;

    const files = Object.entries(given).flatMap(([name, ref]) => {
      const index = /^MediaUrl(\d+)$/.exec(name)?.[1];
      const ending = extension(given[`MediaContentType${index}`] ?? "") || "bin";
      return index ? [{ name: `media-${Number(index) + 1}.${ending}`, ref }] : [];
    });
    await channel.accept({ id, thread: from, text, files, sender: { id: from }, replyTo: { to: from } });
    return NO_REPLY;
  },

  async download(channel, url) {
    const headers = url.startsWith(`${accountOf(channel)}/`) ? loginOf(channel) : {};
    return (await channel.http(url, { headers, maxBytes: MAX_FILE_BYTES })).body;
  },

  send: (channel, to, { text }) => post(channel, to, { Body: text }),

  async sendFile(channel, to, { name, mediaType, content, url }) {
    const fits = /^image\/(jpeg|png|gif)$/.test(mediaType) && content.length <= MAX_MMS_BYTES;
    await post(channel, to, fits ? { MediaUrl: url } : { Body: `${name}: ${url}` });
  },
});
