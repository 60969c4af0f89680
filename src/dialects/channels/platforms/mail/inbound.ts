import type { ParsedMail } from "mailparser";
import { sha256 } from "../../../../platform/ids.ts";
import type { Channel, Inbound } from "../../adapter.ts";
import { passedAuthentication } from "./authentication.ts";
import { isAutomatic } from "./automatic.ts";
import { headerValues } from "./headers.ts";
import { filesOf, textOf } from "./parse.ts";
import { withoutHistory } from "./quotes.ts";

export interface MailAddress {
  to: string;
  subject: string;
  /** The thread's Message-IDs, ending with the one that is answered. */
  references: string[];
  /** Names the thread in the Message-ID of each reply. */
  root: string;
}

export interface Mailbox {
  /** Mail from these is ours. */
  ownAddresses: string[];
  /** Whether its server checks each mail and writes Authentication-Results. */
  authenticates: boolean;
}

const OUR_ID = /^<hangar\.[\da-f]+\.([\da-f]{24})@/;
const FORWARD = /^(fwd?|wg|tr|rv|enc)\s?:/i;
const MAX_REFERENCES = 20;
const MAX_PER_HOUR = 30;
const MAX_REMEMBERED = 1000;
const HOUR_MS = 3_600_000;

const idsIn = (mail: ParsedMail, header: string) =>
  headerValues(mail, header)[0]?.match(/<[^<>\s]{1,900}>/g) ?? ([] as string[]);

/** Undefined for a mail that must get no answer. `place` tells it from others if it has no Message-ID. */
export async function messageOfMail(
  mail: ParsedMail,
  mailbox: Mailbox,
  place: string,
): Promise<Inbound<MailAddress> | undefined> {
  const author = mail.from?.value[0];
  const from = author?.address?.toLowerCase();
  const to = mail.replyTo?.value[0]?.address || author?.address;
  const [messageId] = idsIn(mail, "message-id");
  if (!from || !to?.includes("@") || isAutomatic(mail, to) || OUR_ID.test(messageId ?? "")) return undefined;
  if (mailbox.ownAddresses.some((own) => own.toLowerCase() === to.toLowerCase())) return undefined;

  const earlier = [...new Set([...idsIn(mail, "references"), ...idsIn(mail, "in-reply-to")])];
  // Some programs name only the mail that they answer, so ours carry the thread's name.
  const root =
    earlier.map((id) => OUR_ID.exec(id)?.[1]).find(Boolean) ?? sha256(earlier[0] ?? messageId ?? place).slice(0, 24);
  const references = messageId ? [...earlier, messageId] : earlier;
  const subject = mail.subject ?? "";
  const body = await textOf(mail);
  const isReply = earlier.length > 0 && !FORWARD.test(subject);
  const proven = mailbox.authenticates && passedAuthentication(mail, from);

  return {
    id: `${from} ${messageId ?? place}`,
    // Knowing a Message-ID must not let anyone else into the session.
    thread: [root, from, to.toLowerCase(), proven].join(" "),
    text: isReply ? withoutHistory(body) : `${subject && `Subject: ${subject}\n\n`}${body}`.trim(),
    sender: { id: from, name: author?.name || undefined, unproven: !proven },
    files: await filesOf(mail),
    payload: { from, subject },
    replyTo: {
      to,
      subject,
      root,
      references: [...new Set([...references.slice(0, 1), ...references.slice(-MAX_REFERENCES)])],
    },
  };
}

/** False if the thread is too fast for a person: the last defence against a responder that does not mark its mail. */
export async function acceptMail<To>(channel: Channel<unknown, To>, message: Inbound<To>): Promise<boolean> {
  const now = Date.now();
  const stored = (await channel.state.get<{ id: string; thread: string; at: number }[]>("recent")) ?? [];
  const [id, thread] = [sha256(message.id).slice(0, 16), sha256(message.thread).slice(0, 16)];
  const recent = stored.filter((mail) => mail.at > now - HOUR_MS && mail.id !== id);
  if (recent.filter((mail) => mail.thread === thread).length >= MAX_PER_HOUR) {
    channel.log.warn(`A mail gets no answer, since its thread has had ${MAX_PER_HOUR} within an hour.`);
    return false;
  }
  await channel.accept(message);
  await channel.state.set("recent", [...recent, { id, thread, at: now }].slice(-MAX_REMEMBERED));
  return true;
}
