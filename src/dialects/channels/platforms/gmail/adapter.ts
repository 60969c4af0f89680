import { defineAdapter } from "../../adapter.ts";
import { checkInterval, everyInterval, field } from "../../fields.ts";
import { plain } from "../../text/markup.ts";
import { callGoogle, credentials, setupSteps, uploadToGoogle } from "../google/api.ts";
import { composeReply } from "../mail/compose.ts";
import { addressesOf, type GmailAddress, MAILBOX, positionOf, readInbox } from "./inbox.ts";

/** A larger mail must go to the upload endpoint. */
const MAX_INLINE_BYTES = 500_000;

export const gmail = defineAdapter<GmailAddress>()({
  id: "gmail",
  name: "Gmail",
  description: "Reads a Gmail inbox through Google's API, and answers in the same thread.",
  setup: {
    title: "Connect a Gmail account",
    webhookRequired: false,
    docsUrl: "https://developers.google.com/workspace/gmail/api/auth/scopes",
    steps: [
      ...setupSteps("Gmail", "the scopes gmail.readonly and gmail.send"),
      "Write to the account from another address. Mail that is already there gets no answer.",
    ],
  },
  config: credentials.extend({
    redirectUri: field.text("The client's redirect URI. Refreshing a token does not need it").optional(),
    checkInterval: checkInterval(5),
  }),
  identity: "email",
  guarded: () => false,
  format: () => ({ markup: plain, maxLength: Infinity }),
  attachesFiles: true,

  register: async (channel) => void (await positionOf(channel)),
  schedule: { next: everyInterval, run: (channel) => readInbox(channel) },

  async send(channel, address, reply) {
    const mail = await composeReply((await addressesOf(channel)).primary, address, reply);
    const [path, { threadId }] = [`${MAILBOX}/messages/send`, address];
    if (mail.length > MAX_INLINE_BYTES) await uploadToGoogle(channel, path, { threadId }, "message/rfc822", mail);
    else await callGoogle(channel, path, { json: { threadId, raw: mail.toString("base64url") } });
  },
});
