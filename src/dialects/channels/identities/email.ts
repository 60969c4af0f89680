import { randomInt } from "node:crypto";
import { HangarError, invalid } from "../../../platform/errors.ts";
import { sha256 } from "../../../platform/ids.ts";
import { sendMail } from "../../../platform/mail.ts";
import type { Platform } from "../../../platform/platform.ts";
import { createRateLimiter } from "../../../platform/rate-limit.ts";
import { changeChallenge, completeChallenge, issueChallenge, liveChallenges } from "./challenges.ts";
import type { Member } from "./store.ts";

const SECONDS = 600;
const MAX_ATTEMPTS = 5;
const MAILS_PER_HOUR = 5;

export function createEmailVerification(platform: Pick<Platform, "db" | "settings" | "addresses" | "publicUrl">) {
  const { db } = platform;
  const mails = createRateLimiter(MAILS_PER_HOUR, 3_600_000);

  return {
    async start(member: Member, email: string) {
      if (!mails(`member ${member.userId}`).allowed || !mails(email.toLowerCase()).allowed)
        throw new HangarError(429, "rate_limited", `At most ${MAILS_PER_HOUR} codes are sent in an hour.`);
      const secret = String(randomInt(1_000_000)).padStart(6, "0");
      await issueChallenge(db, member, { kind: "email", secret, seconds: SECONDS, subject: email });
      const text = `Your code is ${secret}. It links this address to a Hangar account, and works for ${SECONDS / 60} minutes.\n\nIf you did not ask for it, ignore this mail.`;
      await sendMail(platform, { to: email, subject: "Your Hangar verification code", text });
      return { expiresInSeconds: SECONDS };
    },

    /** Returns the address. */
    async verify({ organizationId, userId }: Member, code: string): Promise<string> {
      const challenge = await liveChallenges(db, "email")
        .where((eb) => eb.and({ organizationId, userId }))
        .executeTakeFirst();
      // Counted before it is compared, so that guesses sent side by side are counted too.
      const counted =
        challenge &&
        (await changeChallenge(db, challenge)
          .set((eb) => ({ attempts: eb("attempts", "+", 1) }))
          .where("attempts", "<", MAX_ATTEMPTS)
          .executeTakeFirst());
      if (!challenge || !counted?.numUpdatedRows)
        throw invalid("code_expired", "No code is waiting: it has expired, or was tried too often. Ask for a new one.");
      if (challenge.hash !== sha256(code)) throw invalid("invalid_code", "That is not the code that was sent.");
      await completeChallenge(db, challenge, [{ field: "email", value: String(challenge.subject) }]);
      return String(challenge.subject);
    },
  };
}
