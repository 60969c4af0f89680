import { z } from "zod";
import type { Channel } from "../../adapter.ts";
import { positionAt } from "../../position.ts";
import { callGoogle, type credentials, findAtGoogle } from "../google/api.ts";
import { acceptMail, type MailAddress, messageOfMail } from "../mail/inbound.ts";
import { parseMail } from "../mail/parse.ts";

export type GmailAddress = MailAddress & { threadId: string };
export type GmailChannel = Channel<z.infer<typeof credentials>, GmailAddress>;

interface Position {
  /** An empty mailbox has none. */
  historyId?: string | undefined;
  /** For when the history does not reach back to `historyId`. */
  since: number;
}

export const MAILBOX = "/gmail/v1/users/me";
/** Gmail takes mail of 50 MB, and gives it to us in base64. */
const MAX_REPLY_BYTES = 100 * 1024 * 1024;
const OVERLAP_MS = 600_000;
/** A mail that is added with a date this long past was imported, and waits for no answer. */
const IMPORTED_AFTER_MS = 86_400_000;

const reference = z.object({ id: z.string() });
const listed = z.object({ messages: z.array(reference).default([]), nextPageToken: z.string().optional() });
const history = z.object({
  history: z
    .array(z.object({ id: z.string(), messagesAdded: z.array(z.object({ message: reference })).default([]) }))
    .default([]),
  historyId: z.string(),
  nextPageToken: z.string().optional(),
});
const stored = z.object({
  threadId: z.string(),
  labelIds: z.array(z.string()).default([]),
  internalDate: z.coerce.number(),
  raw: z.string().default(""),
});
const aliases = z.object({ sendAs: z.array(z.object({ sendAsEmail: z.string(), isPrimary: z.boolean().optional() })) });

export const addressesOf = (channel: GmailChannel) =>
  channel.cached("addresses", async () => {
    const { sendAs } = (await callGoogle(channel, `${MAILBOX}/settings/sendAs`)).json(aliases);
    const primary = sendAs.find(({ isPrimary }) => isPrimary)?.sendAsEmail ?? "";
    return { value: { primary, all: sendAs.map(({ sendAsEmail }) => sendAsEmail) }, ttlMs: 3_600_000 };
  });

const keyOf = async (channel: GmailChannel) => `history:${(await addressesOf(channel)).primary}`;

async function latestHistoryId(channel: GmailChannel): Promise<string | undefined> {
  const [latest] = (await callGoogle(channel, `${MAILBOX}/messages`, { query: { maxResults: "1" } })).json(
    listed,
  ).messages;
  const found =
    latest && (await findAtGoogle(channel, `${MAILBOX}/messages/${latest.id}`, { query: { format: "minimal" } }));
  return found?.json(z.object({ historyId: z.string() })).historyId;
}

/** A new mailbox is read from now on. */
export const positionOf = async (channel: GmailChannel) =>
  positionAt<Position>(channel, await keyOf(channel), async () => ({
    since: Date.now(),
    historyId: await latestHistoryId(channel),
  }));

export async function readInbox(channel: GmailChannel): Promise<void> {
  const started = Date.now();
  const position = await positionOf(channel);
  const historyId = (await followHistory(channel, position)) ?? (await catchUp(channel, position));
  await channel.state.set(await keyOf(channel), { historyId, since: Math.max(position.since, started - OVERLAP_MS) });
}

/** Undefined if the history is gone: Gmail keeps it for about a week. */
async function followHistory(channel: GmailChannel, position: Position): Promise<string | undefined> {
  if (!position.historyId) return undefined;
  const query = { startHistoryId: position.historyId, historyTypes: "messageAdded", labelId: "INBOX" };
  for (let pageToken: string | undefined; ; ) {
    const page = (await findAtGoogle(channel, `${MAILBOX}/history`, { query: { ...query, pageToken } }))?.json(history);
    for (const { id, messagesAdded } of page?.history ?? []) {
      for (const { message } of messagesAdded) await takeMail(channel, message.id, position.since - IMPORTED_AFTER_MS);
      await channel.state.set(await keyOf(channel), { ...position, historyId: id });
    }
    if (!page?.nextPageToken) return page?.historyId;
    pageToken = page.nextPageToken;
  }
}

async function catchUp(channel: GmailChannel, { since }: Position): Promise<string | undefined> {
  const historyId = await latestHistoryId(channel);
  const query = { labelIds: "INBOX", q: `after:${Math.floor(since / 1000)}` };
  const ids: string[] = [];
  let pageToken: string | undefined;
  do {
    const page = (await callGoogle(channel, `${MAILBOX}/messages`, { query: { ...query, pageToken } })).json(listed);
    ids.push(...page.messages.map(({ id }) => id));
    pageToken = page.nextPageToken;
  } while (pageToken);
  for (const id of ids.reverse()) await takeMail(channel, id, since);
  return historyId;
}

async function takeMail(channel: GmailChannel, id: string, notBefore: number): Promise<void> {
  const request = { query: { format: "raw" }, maxBytes: MAX_REPLY_BYTES, timeoutMs: 120_000 };
  const found = (await findAtGoogle(channel, `${MAILBOX}/messages/${id}`, request))?.json(stored);
  if (
    !found ||
    found.internalDate < notBefore ||
    found.labelIds.some((label) => /^(SENT|DRAFT|SPAM|TRASH)$/.test(label))
  )
    return;
  const mail = await parseMail(Buffer.from(found.raw, "base64url"));
  const mailbox = { ownAddresses: (await addressesOf(channel)).all, authenticates: true };
  const message = mail && (await messageOfMail(mail, mailbox, id));
  if (message) await acceptMail(channel, { ...message, replyTo: { ...message.replyTo, threadId: found.threadId } });
}
