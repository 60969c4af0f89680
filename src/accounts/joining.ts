import type { Database } from "../platform/database.ts";
import { conflict } from "../platform/errors.ts";
import { sha256 } from "../platform/ids.ts";
import type { Platform } from "../platform/platform.ts";
import { denial, isAtLeast } from "./access.ts";
import { hashPassword } from "./argon2.ts";
import { audit } from "./audit.ts";
import type { Invitation } from "./invitations.ts";
import { getMember } from "./members.ts";
import { createUser } from "./organizations.ts";
import { deadToken } from "./password-tokens.ts";
import { storePassword, withPassword, wrongPassword } from "./passwords.ts";
import { type Device, startSignIn } from "./sign-ins.ts";
import { findUser } from "./users.ts";

/** An invitation holds only while whoever made it could still make it. */
async function findInvitation(db: Database, which: Partial<Invitation>) {
  const invitation = await db
    .selectFrom("invitations")
    .innerJoin("organizations", "organizations.id", "invitations.organizationId")
    .selectAll("invitations")
    .select("organizations.name as organizationName")
    .where((row) => row.and(which))
    .where("expiresAt", ">", Date.now())
    .executeTakeFirst();
  if (!invitation) return undefined;
  const { role } = await getMember(db, invitation.organizationId, invitation.issuerId);
  return denial({ role, scopes: null }, "members:write") || !isAtLeast(role, invitation.role) ? undefined : invitation;
}

export const findInvitationFor = (db: Database, organizationId: number, email: string) =>
  findInvitation(db, { organizationId, email });

export async function openInvitation(db: Database, secret: string) {
  const invitation = await findInvitation(db, { hash: sha256(secret) });
  if (!invitation) throw deadToken("Ask for a new invitation.");
  return invitation;
}

export async function acceptInvitation(tx: Database, { id, organizationId, email, role }: Invitation, userId: number) {
  await tx.deleteFrom("invitations").where("id", "=", id).execute();
  await tx.insertInto("memberships").orIgnore().values({ organizationId, userId, role }).execute();
  await audit(tx, { organizationId, userId, via: id }, "member.joined", String(userId), { email, role });
}

async function join(tx: Database, token: string, userId: number, device: Device): Promise<string> {
  await acceptInvitation(tx, await openInvitation(tx, token), userId);
  return startSignIn(tx, userId, device);
}

/** Makes an account for a newcomer. Returns their sign-in's secret. */
export async function joinAsNewUser(
  db: Database,
  { token, name, password }: { token: string; name: string; password: string },
  device: Device,
): Promise<string> {
  const { email } = await openInvitation(db, token);
  const hash = await hashPassword(password);
  return db.transaction().execute(async (tx) => {
    if (await findUser(tx, email)) {
      throw conflict("account_exists", `${email} already has an account. Join with its password instead.`);
    }
    const userId = await createUser(tx, name, email);
    await storePassword(tx, userId, hash);
    return join(tx, token, userId, device);
  });
}

/** The admin who invited also holds the link, so it proves nothing about an account: only its password does. */
export async function joinAsExistingUser(
  platform: Pick<Platform, "db" | "log">,
  { token, password }: { token: string; password: string },
  device: Device,
): Promise<string> {
  const { email } = await openInvitation(platform.db, token);
  const attempt = { userId: (await findUser(platform.db, email))?.id, password, device };
  const secret = await withPassword(platform, attempt, (tx, userId) => join(tx, token, userId, device));
  if (!secret) throw wrongPassword(`This is not the password of an account for ${email}.`);
  return secret;
}
