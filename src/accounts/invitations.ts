import type { Database } from "../platform/database.ts";
import { conflict, messageOf, notFound } from "../platform/errors.ts";
import { newId, newSecret, sha256 } from "../platform/ids.ts";
import { canSendMail, sendMail } from "../platform/mail.ts";
import type { Platform } from "../platform/platform.ts";
import type { Caller, Role } from "./access.ts";
import { audit } from "./audit.ts";
import { getMember, listMembers, requireRank } from "./members.ts";
import { getOrganization } from "./organizations.ts";
import { consoleUrl } from "./password-tokens.ts";

export interface Invitation {
  id: string;
  organizationId: number;
  issuerId: number;
  email: string;
  role: Role;
  hash: string;
  createdAt: number;
  expiresAt: number;
}

declare module "../platform/database.ts" {
  interface Tables {
    invitations: Invitation;
  }
}

type InvitationRequest = Pick<Invitation, "email" | "role">;

const INVITATION_MS = 7 * 86_400_000;
/** Members and invitations together. */
const MAX_PEOPLE = 5000;

const invitationsOf = (db: Database, organizationId: number) =>
  db.selectFrom("invitations").selectAll().where("organizationId", "=", organizationId);

/** Expired ones stay listed, so that an admin sees who never came. */
export const listInvitations = (db: Database, organizationId: number) =>
  invitationsOf(db, organizationId).orderBy("createdAt").execute();

async function insertInvitation(tx: Database, caller: Caller, { email, role }: InvitationRequest, secret: string) {
  const { organizationId, userId: issuerId } = caller;
  const [members, invited] = [await listMembers(tx, organizationId), await listInvitations(tx, organizationId)];
  if (members.some((member) => member.email === email))
    throw conflict("already_member", `${email} is already a member.`);
  if (members.length + invited.length >= MAX_PEOPLE) {
    throw conflict("too_many_members", `An organization can have ${MAX_PEOPLE} members and invitations.`);
  }
  requireRank(caller, role);
  requireRank(caller, invited.find((earlier) => earlier.email === email)?.role ?? role);

  const createdAt = Date.now();
  const invitation = { id: newId("inv"), organizationId, issuerId, email, role, createdAt };
  const stored = { ...invitation, hash: sha256(secret), expiresAt: createdAt + INVITATION_MS };
  await tx.replaceInto("invitations").values(stored).execute();
  await audit(tx, caller, "invitation.created", invitation.id, { email, role });
  return stored;
}

async function mailInvitation(
  platform: Pick<Platform, "db" | "settings" | "addresses" | "publicUrl">,
  { organizationId, issuerId, email, role }: Invitation,
  url: string,
) {
  const organization = await getOrganization(platform.db, organizationId);
  const issuer = await getMember(platform.db, organizationId, issuerId);
  await sendMail(platform, {
    to: email,
    subject: `Join ${organization.name} on Hangar`,
    text: `${issuer.name} invites you to ${organization.name} on Hangar, with the ${role} role. The link works once, within 7 days:\n\n${url}\n`,
  });
}

/** Replaces any earlier invitation to that address. If the mail fails the invitation stands, and its link still works. */
export async function invite(
  platform: Pick<Platform, "db" | "settings" | "addresses" | "publicUrl">,
  caller: Caller,
  request: InvitationRequest,
) {
  const secret = newSecret();
  const invitation = await platform.db.transaction().execute((tx) => insertInvitation(tx, caller, request, secret));
  const made = { ...invitation, url: consoleUrl(platform, "invitation", secret), mailed: false, mailError: null };
  if (!canSendMail(platform.settings)) return made;
  return mailInvitation(platform, invitation, made.url).then(
    () => ({ ...made, mailed: true }),
    (error) => ({ ...made, mailError: messageOf(error) }),
  );
}

export function revokeInvitation(db: Database, caller: Caller, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { email, role } = await invitationsOf(tx, caller.organizationId)
      .where("id", "=", id)
      .executeTakeFirstOrThrow(() => notFound("invitation", id));
    requireRank(caller, role);
    await tx.deleteFrom("invitations").where("id", "=", id).execute();
    await audit(tx, caller, "invitation.revoked", id, { email, role });
  });
}
