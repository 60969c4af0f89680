import { defineAdapter } from "../../adapter.ts";
import { everyInterval } from "../../fields.ts";
import { plain } from "../../text/markup.ts";
import { composeReply } from "../mail/compose.ts";
import type { MailAddress } from "../mail/inbound.ts";
import { config } from "./config.ts";
import { readInbox, withImap } from "./imap.ts";
import { withSmtp } from "./smtp.ts";

export const email = defineAdapter<MailAddress>()({
  id: "email",
  name: "Email",
  description: "Reads a mailbox over IMAP, and answers in the same thread over SMTP.",
  setup: {
    title: "Connect a mailbox",
    webhookRequired: false,
    steps: [
      "Make a mailbox for the agent alone: it answers every person who writes to it, starting with the last day's unread mail.",
      "Give its IMAP and SMTP servers, and its name and password. Gmail needs an app password.",
      "Write to it from another address.",
    ],
  },
  config,
  identity: "email",
  guarded: () => false,
  format: () => ({ markup: plain, maxLength: Infinity }),
  attachesFiles: true,

  async register(channel) {
    await withImap(channel, (imap) => imap.mailboxOpen("INBOX"));
    await withSmtp(channel, (smtp) => smtp.verify());
  },

  schedule: { next: everyInterval, run: (channel) => withImap(channel, (imap) => readInbox(channel, imap)) },

  async send(channel, address, reply) {
    const from = channel.config.fromEmail;
    const raw = await composeReply(from, address, reply);
    await withSmtp(channel, (smtp) => smtp.sendMail({ envelope: { from, to: [address.to] }, raw }));
  },
});
