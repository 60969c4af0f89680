import type { Database } from "../../platform/database.ts";
import { newSecret, sha256 } from "../../platform/ids.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** What lets a sandbox dial its link. There are two only while the server cannot know which the sandbox holds. */
    linkCredentials: { sandboxId: string; hash: string; nextHash: string | null };
  }
}

const newCredential = (sandboxId: string) => `${sandboxId}.${newSecret()}`;
const claimedBy = (credential: string) => credential.split(".", 1)[0] ?? "";

/** A credential for a sandbox's first dial. Any that it had before is void. */
export async function issueCredential(db: Database, sandboxId: string): Promise<string> {
  const credential = newCredential(sandboxId);
  await db
    .replaceInto("linkCredentials")
    .values({ sandboxId, hash: sha256(credential) })
    .execute();
  return credential;
}

export async function revokeCredential(db: Database, sandboxId: string): Promise<void> {
  await db.deleteFrom("linkCredentials").where("sandboxId", "=", sandboxId).execute();
}

/** The sandbox that a credential is good for. */
export async function holderOf(db: Database, credential: string): Promise<string | undefined> {
  const sandboxId = claimedBy(credential);
  const row = await db.selectFrom("linkCredentials").selectAll().where("sandboxId", "=", sandboxId).executeTakeFirst();
  return [row?.hash, row?.nextHash].includes(sha256(credential)) ? sandboxId : undefined;
}

/** Makes the successor of a credential that is still good. Both are until `retire`, as the successor may never arrive. */
export function rotate(db: Database, credential: string): Promise<string | undefined> {
  return db.transaction().execute(async (tx) => {
    const sandboxId = await holderOf(tx, credential);
    if (!sandboxId) return undefined;
    const next = newCredential(sandboxId);
    await tx
      .replaceInto("linkCredentials")
      .values({ sandboxId, hash: sha256(credential), nextHash: sha256(next) })
      .execute();
    return next;
  });
}

/** The sandbox has `next`, so the credential that it dialed with is spent. */
export async function retire(db: Database, next: string): Promise<void> {
  await db
    .updateTable("linkCredentials")
    .set({ hash: sha256(next), nextHash: null })
    .where("sandboxId", "=", claimedBy(next))
    .where("nextHash", "=", sha256(next))
    .execute();
}
