import { z } from "zod";
import type { Inbound } from "../../adapter.ts";

export interface TelegramAddress {
  chat_id: number;
  message_thread_id?: number | undefined;
}

const user = z.object({
  id: z.number(),
  is_bot: z.boolean().optional(),
  first_name: z.string().optional(),
  username: z.string().optional(),
});
const file = z.object({ file_id: z.string(), file_name: z.string().optional() });

const message = z.object({
  message_id: z.number(),
  edit_date: z.number().optional(),
  message_thread_id: z.number().optional(),
  is_topic_message: z.boolean().optional(),
  chat: z.object({ id: z.number(), type: z.string() }),
  from: user.optional(),
  reply_to_message: z.object({ from: user.optional() }).optional(),
  text: z.string().optional(),
  caption: z.string().optional(),
  contact: z.object({ phone_number: z.string(), user_id: z.number().optional() }).optional(),
  photo: z.array(file).optional(),
  document: file.optional(),
  audio: file.optional(),
  video: file.optional(),
  voice: file.optional(),
});

export const updateSchema = z.object({
  message: message.optional(),
  edited_message: message.optional(),
  callback_query: z.object({ id: z.string(), from: user, data: z.string(), message }).optional(),
});

/** In a group, a message counts if it names the bot, replies to it or is a command for it. */
export function messageOfUpdate(update: z.infer<typeof updateSchema>, bot = ""): Inbound<TelegramAddress> | undefined {
  const { callback_query: press } = update;
  const sent = press?.message ?? update.message ?? update.edited_message;
  const from = press?.from ?? sent?.from;
  if (!sent || !from || from.is_bot) return undefined;

  const written = press?.data ?? sent.text ?? sent.caption ?? "";
  const text = written.replace(new RegExp(`@${bot.replace(/\W/g, "")}\\b`, "gi"), bot ? "" : "@");
  const forUs = text !== written || /^\/\w+(\s|$)/.test(written) || sent.reply_to_message?.from?.username === bot;
  if (sent.chat.type !== "private" && !press && !forUs) return undefined;

  const attached = {
    "photo.jpg": sent.photo?.at(-1),
    document: sent.document,
    "audio.mp3": sent.audio,
    "video.mp4": sent.video,
    "voice.ogg": sent.voice,
  };
  const topic = sent.is_topic_message ? sent.message_thread_id : undefined;
  return {
    id: press?.id ?? `${sent.chat.id}:${sent.message_id}:${sent.edit_date ?? ""}`,
    thread: `${sent.chat.id}:${topic ?? ""}`,
    text: text.trim(),
    sender: { id: String(from.id), name: from.first_name },
    files: Object.entries(press ? {} : attached).flatMap(([name, found]) =>
      found ? [{ name: found.file_name ?? name, ref: found.file_id }] : [],
    ),
    replyTo: { chat_id: sent.chat.id, message_thread_id: topic },
  };
}
