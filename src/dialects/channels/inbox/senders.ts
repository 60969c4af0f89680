import type { Actor } from "../../../accounts/access.ts";
import { askForConsent } from "../../../catalog/tools/wanted-consents.ts";
import { HangarError } from "../../../platform/errors.ts";
import { type EndUser, nameOf } from "../../../runs/end-users.ts";
import { identityCodeIn, redeemIdentityCode } from "../identities/identity-codes.ts";
import { memberWith } from "../identities/store.ts";
import type { Live } from "../instances/live.ts";
import type { Respond } from "../outbox/respond.ts";
import type { Parts } from "../parts.ts";
import type { Message, MessageRow } from "./messages.ts";

export const actorOf = ({ organizationId, type }: Live, { userId }: MessageRow): Actor => ({
  organizationId,
  userId,
  via: `channel:${type}`,
});

/** A member is the same end user on every channel. Anyone else is known to one instance only. */
export function senderOf({ type, box }: Live, { userId, sender }: MessageRow): EndUser {
  if (userId !== null) return { realm: "identity", id: String(userId) };
  return { realm: "channel", id: `${type}:${box.pseudonym(String(sender))}` };
}

/** Adds the links that the sender needs for the calls that their message led to. */
export async function withConsents(
  { tools }: Pick<Parts, "tools">,
  live: Live,
  message: MessageRow,
  markdown: string,
  since = message.createdAt,
) {
  if (message.sender === null) return markdown;
  const links = await tools.consentsFor(live.organizationId, {
    endUser: nameOf(senderOf(live, message)),
    createdAt: since,
  });
  return [markdown, askForConsent(links)].filter(Boolean).join("\n\n");
}

/** Finds out who sent a message. Returns nothing if that is the end of it: a refusal, or a code that links an identity. */
export async function admit(
  { db, respond }: Pick<Parts, "db"> & { respond: Respond },
  live: Live,
  message: Message,
): Promise<Message | undefined> {
  const { organizationId, access } = live;
  const { sender, text, overheard, refusal } = message.content;
  const field = live.adapter.identity;
  const identity = field && sender && !sender.unproven ? { field, value: sender.id } : undefined;
  // Anyone can put a victim's address on a mail, and a notice would then go to the victim.
  const silent = overheard || (field === "email" && !identity);
  const end = (status: "answered" | "refused", markdown: string) =>
    respond(
      live,
      message,
      { status, error: status === "refused" ? markdown : null },
      silent && status === "refused" ? undefined : { kind: "notice", markdown },
    );

  const code = field && identityCodeIn(text);
  if (code) {
    if (!identity) return end("refused", "This message does not prove who sent it, so nothing was linked.");
    return redeemIdentityCode(db, organizationId, code, identity).then(
      (name) => end("answered", `You are now linked to ${name}.`),
      (error) => (error instanceof HangarError ? end("refused", error.message) : Promise.reject(error)),
    );
  }

  const restricted = access.accessMode === "allowlist";
  const userId =
    identity && (restricted || access.identifyUsers) ? await memberWith(db, organizationId, identity) : undefined;
  if (restricted && userId === undefined)
    return end("refused", "I answer only members. If you are one, send me a code from Identities in the console.");
  return refusal ? end("refused", refusal) : { ...message, userId: userId ?? null };
}
