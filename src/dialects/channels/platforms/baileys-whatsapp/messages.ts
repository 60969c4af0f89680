import { z } from "zod";
import type { Inbound } from "../../adapter.ts";
import { MAX_FILE_BYTES } from "../../limits.ts";
import { PlatformError } from "../../platform-error.ts";
import type { ChatAddress } from "./config.ts";
import type { Baileys, Socket } from "./library.ts";

const text = z.string().nullish();
const contextInfo = z.object({ mentionedJid: z.array(z.string()).nullish(), participant: text }).nullish();
const media = z
  .object({
    mediaKey: z.instanceof(Uint8Array),
    // It is appended to WhatsApp's own host. The sender's `url` could name any other.
    directPath: z.string().startsWith("/"),
    caption: text,
    fileName: text,
    contextInfo,
  })
  .nullish();

const envelope = z.object({
  key: z.object({
    id: z.string(),
    remoteJid: z.string().regex(/@(s\.whatsapp\.net|lid|g\.us)$/),
    remoteJidAlt: text,
    participant: text,
    participantAlt: text,
    fromMe: z.literal(false).nullish(),
  }),
  pushName: text,
  message: z.unknown(),
});

const content = z.object({
  conversation: text,
  extendedTextMessage: z.object({ text, contextInfo }).nullish(),
  imageMessage: media,
  videoMessage: media,
  audioMessage: media,
  documentMessage: media,
});

const NAMES = { image: "image.jpg", video: "video.mp4", audio: "audio.ogg", document: "document" };

/** An address is `user:device@server`. */
const userOf = (jid: string) => jid.replace(/[:@].*/, "");

/** WhatsApp names most senders by an id of its own, with the number beside it or in a table. */
async function senderOf(socket: Socket, jid: string, other?: string | null): Promise<string> {
  if (!jid.endsWith("@lid")) return userOf(jid);
  const known = other?.endsWith("@s.whatsapp.net") ? other : await socket.signalRepository.lidMapping.getPNForLID(jid);
  return known ? userOf(known) : `lid:${userOf(jid)}`;
}

/** In a group, a message counts if it mentions us or replies to us. */
export async function messageOf(
  baileys: Baileys,
  socket: Socket,
  given: unknown,
): Promise<Inbound<ChatAddress> | undefined> {
  const sent = envelope.safeParse(given).data;
  const body = sent && content.safeParse(baileys.normalizeMessageContent(sent.message)).data;
  if (!sent || !body) return undefined;
  const { id, remoteJid: chat, remoteJidAlt, participant, participantAlt } = sent.key;
  const kind = (["image", "video", "audio", "document"] as const).find((name) => body[`${name}Message`]);
  const file = kind && body[`${kind}Message`];
  const written = body.conversation || body.extendedTextMessage?.text || file?.caption || "";
  if (!written && !file) return undefined;

  const inGroup = chat.endsWith("@g.us");
  const us = [socket.user?.id, socket.user?.lid].flatMap((jid) => (jid ? userOf(jid) : []));
  const context = (body.extendedTextMessage ?? file)?.contextInfo;
  const addressed = [...(context?.mentionedJid ?? []), context?.participant].some(
    (jid) => jid && us.includes(userOf(jid)),
  );
  if (inGroup && !(addressed && participant)) return undefined;

  const sender = await (inGroup
    ? senderOf(socket, participant ?? "", participantAlt)
    : senderOf(socket, chat, remoteJidAlt));
  const ref = file && JSON.stringify([kind, Buffer.from(file.mediaKey).toString("base64"), file.directPath]);
  return {
    id: `${sender}:${id}`,
    thread: inGroup ? chat : sender,
    text: written.replace(/@(\d+)/g, (mention, user) => (us.includes(user) ? "" : mention)).trim(),
    sender: { id: sender, name: sent.pushName ?? undefined, unproven: sender.startsWith("lid:") },
    files: kind && ref ? [{ name: file.fileName || NAMES[kind], ref }] : [],
    replyTo: { chat },
  };
}

export async function downloadMedia(baileys: Baileys, ref: string, dispatcher: object): Promise<Buffer> {
  const [kind, key, directPath]: [string, string, string] = JSON.parse(ref);
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of await baileys.downloadContentFromMessage(
    { mediaKey: Buffer.from(key, "base64"), directPath },
    kind,
    { options: { dispatcher } },
  )) {
    bytes += chunk.length;
    if (bytes > MAX_FILE_BYTES) throw new PlatformError("rejected", `The file is larger than ${MAX_FILE_BYTES} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
