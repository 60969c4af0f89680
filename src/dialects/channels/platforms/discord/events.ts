import { z } from "zod";
import type { Inbound } from "../../adapter.ts";

export interface DiscordAddress {
  room: string;
  /** Answers an interaction, for 15 minutes. */
  token?: string;
}

const user = z.object({ id: z.string(), username: z.string().optional(), bot: z.boolean().optional() });
const attachment = z.object({ filename: z.string(), url: z.string() });
const ATTACHMENT_OPTION = 11;

const option = z.object({
  type: z.number().optional(),
  value: z.unknown().optional(),
  get options() {
    return z.array(option).optional();
  },
});

/** A command (2), or the use of a button or menu (3). */
const interaction = z.object({
  type: z.literal([2, 3]),
  id: z.string(),
  token: z.string(),
  channel_id: z.string().optional(),
  member: z.object({ user }).optional(),
  user: user.optional(),
  data: z.object({
    name: z.string().optional(),
    options: z.array(option).optional(),
    custom_id: z.string().optional(),
    values: z.array(z.string()).optional(),
    resolved: z.object({ attachments: z.record(z.string(), attachment).optional() }).optional(),
  }),
});

const post = z.object({
  id: z.string(),
  channel_id: z.string(),
  guild_id: z.string().optional(),
  author: user,
  content: z.string(),
  mentions: z.array(user).default([]),
  attachments: z.array(attachment).default([]),
});

const wordsOf = (options: z.infer<typeof option>[] = []): string[] =>
  options.flatMap(({ type, value, options }) =>
    value === undefined || type === ATTACHMENT_OPTION ? wordsOf(options) : [String(value)],
  );
const fileOf = ({ filename, url }: z.infer<typeof attachment>) => ({ name: filename, ref: url });

export function messageOfInteraction(body: unknown, defaultRoom = ""): Inbound<DiscordAddress> | undefined {
  const given = interaction.safeParse(body).data;
  const sender = given?.member?.user ?? given?.user;
  if (!given || !sender) return undefined;
  const { data, channel_id: room = defaultRoom } = given;
  return {
    id: given.id,
    thread: `${room}:${sender.id}`,
    text: data.values?.join(", ") ?? data.custom_id ?? (wordsOf(data.options).join(" ") || `/${data.name}`),
    sender: { id: sender.id, name: sender.username },
    files: Object.values(data.resolved?.attachments ?? {}).map(fileOf),
    replyTo: { room, token: given.token },
  };
}

/** A direct message, or one that mentions the bot. */
export function messageOfPost(body: unknown, botId: string): Inbound<DiscordAddress> | undefined {
  const given = post.safeParse(body).data;
  if (!given || given.author.bot) return undefined;
  if (given.guild_id && !given.mentions.some(({ id }) => id === botId)) return undefined;
  return {
    id: given.id,
    thread: `${given.channel_id}:${given.author.id}`,
    text: given.content.replaceAll(`<@${botId}>`, "").replaceAll(`<@!${botId}>`, "").trim(),
    sender: { id: given.author.id, name: given.author.username },
    files: given.attachments.map(fileOf),
    replyTo: { room: given.channel_id },
  };
}
