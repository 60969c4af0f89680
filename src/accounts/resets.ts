import type { Database } from "../platform/database.ts";
import { forbidden, invalid } from "../platform/errors.ts";
import { canSendMail, sendMail } from "../platform/mail.ts";
import type { Platform } from "../platform/platform.ts";
import { type Caller, denial, isAtLeast } from "./access.ts";
import { hashPassword } from "./argon2.ts";
import { audit } from "./audit.ts";
import { getMember } from "./members.ts";
import { consoleUrl, deadToken, findPasswordToken, insertPasswordToken } from "./password-tokens.ts";
import { storePassword } from "./passwords.ts";
import { type Device, startSignIn } from "./sign-ins.ts";
import { auditAccount, findUser, getUser, organizationsOf, type Person, requireUser } from "./users.ts";

const RESET_MS = 3_600_000;

const insertResetToken = (tx: Database, link: { userId: number; organizationId?: number; issuerId?: number }) =>
  insertPasswordToken(tx, { ...link, purpose: "reset", expiresAt: Date.now() + RESET_MS });

type Installation = Pick<Platform, "db" | "publicUrl">;

function issueResetUrl(platform: Installation, person: Person): Promise<string> {
  return platform.db.transaction().execute(async (tx) => {
    await auditAccount(tx, person, "user.reset_requested");
    return consoleUrl(platform, "reset", await insertResetToken(tx, { userId: person.userId }));
  });
}

/** For the operator, who may reset anyone. */
export async function resetUrlForEmail(platform: Installation, email: string): Promise<string> {
  const user = await requireUser(platform.db, email);
  return issueResetUrl(platform, { userId: user.id, via: "host" });
}

/** Does nothing for an address that has no account. */
export async function mailResetUrl(
  platform: Pick<Platform, "db" | "settings" | "addresses" | "publicUrl">,
  email: string,
): Promise<void> {
  const user = await findUser(platform.db, email);
  if (!user) return;
  const link = await issueResetUrl(platform, { userId: user.id, via: "mail" });
  await sendMail(platform, {
    to: email,
    subject: "Reset your Hangar password",
    text: `Choose a new password here. The link works once, within an hour:\n\n${link}\n\nIf you did not expect this, ignore it: your password stays as it is.\n`,
  });
}

/** A reset link, or the removal of a second factor, must open nothing that the admin could not. */
export async function objectionToReset(db: Database, organizationId: number, issuerId: number, userId: number) {
  const { role } = await getMember(db, organizationId, issuerId);
  const [membership, ...others] = await organizationsOf(db, userId);
  if (issuerId === userId) return "Change your own on your account page.";
  if (membership?.id !== organizationId || others.length > 0)
    return "This person also belongs to another organization.";
  if (!isAtLeast(role, membership.role)) return "This person's role is above yours.";
  return denial({ role, scopes: null }, "members:write");
}

/** Mails the link to the member. A server with no mail returns it instead, for the admin to pass on. */
export async function resetMemberPassword(
  platform: Pick<Platform, "db" | "settings" | "addresses" | "publicUrl">,
  caller: Caller,
  userId: number,
): Promise<string | null> {
  const { db, settings } = platform;
  const { organizationId, userId: issuerId } = caller;
  const { email } = await getMember(db, organizationId, userId);
  if (email === null)
    throw invalid("not_set_up", "This owner has not yet used the set-up link that the server prints.");
  if (canSendMail(settings)) {
    await mailResetUrl(platform, email);
    await audit(db, caller, "member.reset_mailed", String(userId), { email });
    return null;
  }
  return db.transaction().execute(async (tx) => {
    const objection = await objectionToReset(tx, organizationId, issuerId, userId);
    if (objection) {
      throw forbidden(
        "reset_not_allowed",
        `${objection} The server's operator can run: hangar reset-password ${email}`,
      );
    }
    await audit(tx, caller, "member.reset_link_copied", String(userId), { email });
    return consoleUrl(platform, "reset", await insertResetToken(tx, { userId, organizationId, issuerId }));
  });
}

/** An admin's link is judged again, since its user may have been promoted or joined elsewhere after it was made. */
export async function openResetToken(db: Database, secret: string) {
  const link = await findPasswordToken(db, "reset", secret);
  const outgrown =
    link?.organizationId &&
    link.issuerId &&
    (await objectionToReset(db, link.organizationId, link.issuerId, link.userId));
  if (!link || outgrown) throw deadToken("Ask for a new one.");
  return getUser(db, link.userId);
}

export async function resetPassword(db: Database, request: { token: string; password: string }, device: Device) {
  // Before the costly hash, and again after it: the link may have been used meanwhile.
  await openResetToken(db, request.token);
  const hash = await hashPassword(request.password);
  return db.transaction().execute(async (tx) => {
    const { id: userId } = await openResetToken(tx, request.token);
    await storePassword(tx, userId, hash);
    await auditAccount(tx, { userId, via: "link" }, "user.password_reset");
    return startSignIn(tx, userId, device);
  });
}
