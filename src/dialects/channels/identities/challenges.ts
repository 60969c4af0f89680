import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../../../platform/database.ts";
import { sha256 } from "../../../platform/ids.ts";
import { addIdentities, type Identity, type Member } from "./store.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    /** A secret that a member must bring back from elsewhere. Each has at most one of a kind. */
    channelChallenges: Member & {
      kind: string;
      hash: string;
      /** The address that it was sent to, or the Telegram user who opened it. */
      subject: string | null;
      attempts: Generated<number>;
      expiresAt: number;
    };
  }
}

export type Challenge = Selectable<Tables["channelChallenges"]>;

export async function issueChallenge(
  db: Database,
  { organizationId, userId }: Member,
  { kind, secret, seconds, subject }: { kind: string; secret: string; seconds: number; subject?: string },
): Promise<void> {
  const expiresAt = Date.now() + seconds * 1000;
  await db
    .replaceInto("channelChallenges")
    .values({ organizationId, userId, kind, hash: sha256(secret), subject, expiresAt })
    .execute();
}

export const liveChallenges = (db: Database, kind: string) =>
  db.selectFrom("channelChallenges").selectAll().where("kind", "=", kind).where("expiresAt", ">", Date.now());

export const findChallenge = (db: Database, kind: string, secret: string) =>
  liveChallenges(db, kind).where("hash", "=", sha256(secret)).executeTakeFirst();

export const changeChallenge = (db: Database, { organizationId, userId, kind, hash }: Challenge) =>
  db.updateTable("channelChallenges").where((eb) => eb.and({ organizationId, userId, kind, hash }));

/** Uses a challenge up, and links what it proved. Returns the member's name; undefined if it was used meanwhile. */
export function completeChallenge(db: Database, challenge: Challenge, identities: Identity[]) {
  return db.transaction().execute(async (tx) => {
    const used = await changeChallenge(tx, challenge)
      .set({ expiresAt: 0 })
      .where("expiresAt", ">", 0)
      .executeTakeFirst();
    return used.numUpdatedRows > 0 ? addIdentities(tx, challenge, identities) : undefined;
  });
}
