import { trustedConnections } from "../../../../platform/connections.ts";
import { defineAdapter } from "../../adapter.ts";
import { PlatformError } from "../../platform-error.ts";
import { chatMarks } from "../../text/markup.ts";
import { mediaKindOf } from "../whatsapp/media.ts";
import { type BaileysChannel, type ChatAddress, config } from "./config.ts";
import { deviceOf, newPairingCode, stayConnected } from "./connection.ts";
import { loadBaileys } from "./library.ts";
import { downloadMedia } from "./messages.ts";

async function openSocket(channel: BaileysChannel) {
  const { socket, open } = await deviceOf(channel);
  if (!socket || !open) throw new PlatformError("busy", "WhatsApp is not connected.");
  return socket;
}

export const baileysWhatsapp = defineAdapter<ChatAddress>()({
  id: "baileys-whatsapp",
  name: "WhatsApp (Baileys)",
  description:
    "Answers an ordinary WhatsApp account as a linked device. It needs an add-on, and WhatsApp may block the number.",
  setup: {
    title: "Link a WhatsApp account",
    webhookRequired: false,
    docsUrl: "https://github.com/WhiskeySockets/Baileys",
    steps: [
      "Have the operator install the Baileys add-on.",
      "Save the account's number here. A pairing code then appears with this channel's settings.",
      "On the phone, open Settings, Linked devices, Link a device, choose to link with the phone number, and enter the code.",
    ],
  },
  config,
  identity: "whatsapp",
  guarded: ({ allowedNumbers }) => allowedNumbers !== undefined,
  warning: ({ allowedNumbers }) =>
    allowedNumbers ? undefined : "Without allowedNumbers, everyone who writes to this account is answered.",
  format: () => ({ markup: chatMarks, maxLength: 4096 }),

  connect: stayConnected,
  requestPairing: newPairingCode,
  unregister: async (channel) => (await openSocket(channel)).logout(),

  download: async (channel, ref) =>
    downloadMedia(await loadBaileys(channel.settings), ref, await trustedConnections(channel.addresses)),

  async send(channel, { chat }, { id, text }) {
    // For a preview, this server would fetch whatever link is in the text.
    await (await openSocket(channel)).sendMessage(
      chat,
      { text, linkPreview: null },
      { messageId: `3EB0${id.slice(0, 18).toUpperCase()}` },
    );
  },

  async sendFile(channel, { chat }, file) {
    const content = { [mediaKindOf(file)]: file.content, mimetype: file.mediaType, fileName: file.name };
    await (await openSocket(channel)).sendMessage(chat, content);
  },
});
