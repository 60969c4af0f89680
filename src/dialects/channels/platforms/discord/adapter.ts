import { createPublicKey, verify } from "node:crypto";
import { z } from "zod";
import { unauthorized } from "../../../../platform/errors.ts";
import { type Channel, defineAdapter, type PlatformRequest, type Webhook } from "../../adapter.ts";
import { field } from "../../fields.ts";
import { formWith } from "../../http.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { succeeded } from "../../platform-error.ts";
import { commonMark } from "../../text/markup.ts";
import { headerOf, isRecent, jsonOf } from "../../webhook.ts";
import { type DiscordAddress, messageOfInteraction } from "./events.ts";
import { listen } from "./gateway.ts";

const config = z.object({
  botToken: field.secret("The bot's token, on the Bot page"),
  applicationId: field.text("The application's id").regex(/^\d+$/, "expected digits, as a string"),
  publicKey: field
    .text("The application's public key, which is fetched if left out")
    .regex(/^[\da-f]{64}$/i, "expected 64 hexadecimal digits")
    .optional(),
  defaultChannelId: field.text("The id of the channel for replies to an interaction that names none").optional(),
});
type DiscordChannel = Channel<z.infer<typeof config>, DiscordAddress>;

const PING = 1;
const DEFERRED = 5;
const NO_MENTIONS = { allowed_mentions: { parse: [] } };

const urlOf = ({ settings }: DiscordChannel, path: string) => `${settings.HANGAR_DISCORD_URL}/api/v10${path}`;
const api = (channel: DiscordChannel, path: string, request: PlatformRequest = {}) =>
  channel.http(urlOf(channel, path), {
    ...request,
    // Discord asks for this form of user agent.
    headers: { authorization: `Bot ${channel.config.botToken}`, "user-agent": "DiscordBot (hangar-agents, 1)" },
  });

const fetchedKey = (channel: DiscordChannel) =>
  channel.cached("key", async () => {
    const { verify_key } = (await api(channel, "/applications/@me")).json(z.object({ verify_key: z.string() }));
    return { value: verify_key, ttlMs: Infinity };
  });

async function verifySignature(channel: DiscordChannel, request: Webhook): Promise<void> {
  const x = Buffer.from(channel.config.publicKey ?? (await fetchedKey(channel)), "hex").toString("base64url");
  const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
  const timestamp = headerOf(request, "x-signature-timestamp");
  const signature = Buffer.from(headerOf(request, "x-signature-ed25519"), "hex");
  if (!isRecent(timestamp) || !verify(null, Buffer.concat([Buffer.from(timestamp), request.body]), key, signature)) {
    throw unauthorized("X-Signature-Ed25519 is not a recent signature by this application.");
  }
}

/** The first follow-up takes the place of "thinking". Once the interaction has expired, the bot posts by itself. */
async function post(channel: DiscordChannel, { room, token }: DiscordAddress, request: PlatformRequest) {
  const followUp = urlOf(channel, `/webhooks/${channel.config.applicationId}/${encodeURIComponent(token ?? "")}`);
  if (token && (await succeeded(channel.http(followUp, request)))) return;
  await api(channel, `/channels/${encodeURIComponent(room)}/messages`, request);
}

export const discord = defineAdapter<DiscordAddress>()({
  id: "discord",
  name: "Discord",
  description: "Answers mentions, direct messages, slash commands and buttons of a Discord bot.",
  setup: {
    title: "Connect a Discord application",
    webhookRequired: true,
    docsUrl: "https://discord.com/developers/docs/interactions/overview",
    steps: [
      "Create an application at discord.com/developers/applications, and save its id and its bot's token here.",
      "Invite the bot to a server with the scopes bot and applications.commands, and let it send messages and attach files.",
      "Mention the bot, or write to it directly.",
      "For slash commands and buttons, give the webhook URL as the Interactions Endpoint URL.",
    ],
  },
  config,
  identity: "discord",
  // Whoever shares any server with the bot can write to it.
  guarded: () => false,
  format: () => ({ markup: commonMark, maxLength: 2000 }),

  register: async (channel) => void (await fetchedKey(channel)),

  connect: (channel) =>
    listen(channel, async () => (await api(channel, "/gateway/bot")).json(z.object({ url: z.string() })).url),

  async receive(channel, request) {
    await verifySignature(channel, request);
    const body = jsonOf(request);
    if (Object(body).type === PING) return { body: { type: PING } };
    const message = messageOfInteraction(body, channel.config.defaultChannelId);
    if (!message) return undefined;
    await channel.accept(message);
    return { body: { type: DEFERRED } };
  },

  download: async (channel, url) => (await channel.http(url, { maxBytes: MAX_FILE_BYTES })).body,

  send: (channel, to, { id, text }) =>
    post(channel, to, { json: { ...NO_MENTIONS, content: text, nonce: id, enforce_nonce: true } }),

  sendFile: (channel, to, file) =>
    post(channel, to, { multipart: formWith({ payload_json: JSON.stringify(NO_MENTIONS) }, "files[0]", file) }),
});
