import type { ImapFlow } from "imapflow";
import { HangarError, messageOf } from "../../../../platform/errors.ts";
import { PlatformError } from "../../platform-error.ts";
import { acceptMail, messageOfMail } from "../mail/inbound.ts";
import { MAX_MAIL_BYTES, parseHeaders, parseMail, TOO_LARGE } from "../mail/parse.ts";
import { type EmailChannel, endpointOf, TIMEOUTS } from "./config.ts";

interface Position {
  /** UIDs mean nothing once the server changes this. */
  validity: string;
  /** Mail below this UID was there before we were, and counts only if it is unread. */
  firstNew: number;
  lastRead: number;
  /** Older mail is not new, even when it is moved to the inbox and so gets a new UID. */
  since: number;
}

const DAY_MS = 86_400_000;
const PAGE = 100;
const BY_UID = { uid: true };

export async function withImap({ config, addresses, signal }: EmailChannel, use: (imap: ImapFlow) => Promise<unknown>) {
  const { ImapFlow } = await import("imapflow");
  const { target, proxy, needsTls } = await endpointOf(addresses, config.imapHost, config.imapPort);
  const secure = config.imapSecure || config.imapPort === 993;
  const imap = new ImapFlow({
    ...target,
    ...TIMEOUTS,
    proxy: proxy?.href,
    secure,
    doSTARTTLS: (needsTls && !secure) || undefined,
    auth: { user: config.username, pass: config.password },
    maxLiteralSize: MAX_MAIL_BYTES * 2,
    disableAutoIdle: true,
    logger: false,
  });
  // The command under way fails too, and reports it.
  imap.on("error", () => {});
  const close = () => imap.close();
  signal.throwIfAborted();
  signal.addEventListener("abort", close);
  try {
    await imap.connect();
    await use(imap);
    await imap.logout();
  } catch (error) {
    if (error instanceof HangarError) throw error;
    const { authenticationFailed, serverResponseCode, responseText } = Object(error);
    const kind = authenticationFailed && serverResponseCode !== "UNAVAILABLE" ? "revoked" : "busy";
    throw new PlatformError(kind, `IMAP at ${config.imapHost} failed: ${responseText ?? messageOf(error)}`);
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}

export async function readInbox(channel: EmailChannel, imap: ImapFlow): Promise<void> {
  const key = `inbox:${channel.config.imapHost}:${channel.config.username}`.toLowerCase();
  const started = Date.now();
  const { uidValidity, uidNext } = await imap.mailboxOpen("INBOX");
  const saved = await channel.state.get<Position>(key);
  const fresh = {
    validity: String(uidValidity),
    firstNew: uidNext,
    lastRead: 0,
    since: saved?.since ?? started - DAY_MS,
  };
  const position = saved?.validity === fresh.validity ? saved : fresh;
  if (position === fresh) await channel.state.set(key, position);

  // SINCE goes by whole days in the server's time zone, and `n:*` always takes in the last mail.
  const found = await imap.search(
    { uid: `${position.lastRead + 1}:*`, since: new Date(position.since - DAY_MS) },
    BY_UID,
  );
  if (!found) throw new Error("the inbox could not be searched");
  const uids = found.filter((uid) => uid > position.lastRead).sort((a, b) => a - b);

  for (let at = 0; at < uids.length; at += PAGE) {
    const page = await imap.fetchAll(
      uids.slice(at, at + PAGE),
      { flags: true, size: true, internalDate: true },
      BY_UID,
    );
    for (const { uid, flags, size = 0, internalDate = new Date() } of page.sort((a, b) => a.uid - b.uid)) {
      const old =
        new Date(internalDate).getTime() < position.since || (uid < position.firstNew && flags?.has("\\Seen"));
      if (old || flags?.has("\\Deleted") || flags?.has("\\Draft")) continue;
      await takeMail(channel, imap, { uid, size, place: `${key}:${position.validity}:${uid}` });
      await channel.state.set(key, { ...position, lastRead: uid });
    }
  }
  await channel.state.set(key, { ...position, lastRead: uids.at(-1) ?? position.lastRead, since: started - DAY_MS });
}

async function takeMail(channel: EmailChannel, imap: ImapFlow, listed: { uid: number; size: number; place: string }) {
  const { fromEmail, username, imapHost, trustAuthResults } = channel.config;
  const uid = String(listed.uid);
  const fetched = await imap.fetchOne(uid, listed.size > MAX_MAIL_BYTES ? { headers: true } : { source: true }, BY_UID);
  if (!imap.usable) throw new Error("the connection was lost");
  const { source, headers } = fetched || {};
  const mail = source ? await parseMail(source) : headers && (await parseHeaders(headers, TOO_LARGE));
  const authenticates = trustAuthResults || imapHost.toLowerCase() === "imap.gmail.com";
  const message =
    mail && (await messageOfMail(mail, { ownAddresses: [fromEmail, username], authenticates }, listed.place));
  // What gets no answer stays unread, for a person to see.
  if (message && (await acceptMail(channel, message))) await imap.messageFlagsAdd(uid, ["\\Seen"], BY_UID);
}
