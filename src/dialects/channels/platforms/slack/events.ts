import { z } from "zod";
import type { Inbound } from "../../adapter.ts";

export interface SlackAddress {
  room: string;
  thread?: string;
  /** The `ts` of the message that is being answered. */
  asked?: string;
  /** A slash command's way to answer in a room that the bot has not joined. */
  responseUrl?: string;
}

const messageEvent = z.object({
  authorizations: z.array(z.object({ user_id: z.string() })).optional(),
  event: z.object({
    type: z.enum(["message", "app_mention"]),
    // The other subtypes are edits, joins and the like.
    subtype: z.enum(["file_share", "thread_broadcast"]).optional(),
    bot_id: z.null().optional(),
    user: z.string(),
    channel: z.string(),
    channel_type: z.string().optional(),
    ts: z.string(),
    thread_ts: z.string().optional(),
    text: z.string().default(""),
    files: z.array(z.object({ name: z.string().nullish(), url_private: z.string().optional() })).default([]),
  }),
});

const command = z.object({
  command: z.string(),
  text: z.string().default(""),
  trigger_id: z.string(),
  user_id: z.string(),
  user_name: z.string().optional(),
  channel_id: z.string().optional(),
  response_url: z.string().optional(),
});

const readable = (text: string) =>
  text
    .replace(/<((?:https?|mailto):[^|<>]+)(?:\|([^<>]*))?>/g, (_, url: string, label?: string) =>
      !label ? url : url.endsWith(label) ? label : `${label} (${url})`,
    )
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&amp;", "&")
    .trim();

export function messageOfEvent(body: unknown, knownBot?: string): Inbound<SlackAddress> | undefined {
  const { event, authorizations } = messageEvent.safeParse(body).data ?? {};
  const bot = knownBot ?? authorizations?.[0]?.user_id;
  if (!event || event.user === bot) return undefined;
  const mention = `<@${bot}>`;
  const direct = event.channel_type === "im" || event.channel.startsWith("D");
  const thread = direct ? event.thread_ts : (event.thread_ts ?? event.ts);
  return {
    // Not the event's id: one mention comes as two events.
    id: `${event.channel}:${event.ts}`,
    thread: `${event.channel}:${thread ?? ""}`,
    text: readable(event.text.replaceAll(mention, "")),
    sender: { id: event.user },
    files: event.files.flatMap(({ name, url_private: ref }) => (ref ? [{ name: name ?? "file", ref }] : [])),
    overheard: !direct && event.type === "message" && !event.text.includes(mention),
    replyTo: { room: event.channel, thread, asked: event.ts },
  };
}

export function messageOfCommand(form: unknown, defaultRoom = ""): Inbound<SlackAddress> | undefined {
  const given = command.safeParse(form).data;
  if (!given) return undefined;
  const room = given.channel_id ?? defaultRoom;
  return {
    id: `${given.trigger_id} ${given.command} ${given.text}`,
    thread: `${room}:${given.user_id}`,
    text: readable(given.text) || given.command,
    sender: { id: given.user_id, name: given.user_name },
    replyTo: { room, responseUrl: given.response_url },
  };
}
