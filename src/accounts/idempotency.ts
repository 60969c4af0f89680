import type { Database } from "../platform/database.ts";
import { conflict } from "../platform/errors.ts";
import { newSecret } from "../platform/ids.ts";
import type { Platform } from "../platform/platform.ts";

declare module "../platform/database.ts" {
  interface Tables {
    idempotencyKeys: { organizationId: number; key: string; request: string; seed: string; createdAt: number };
  }
}

const KEPT_MS = 86_400_000;

/**
 * The seed from which a request derives the ids of what it makes. A repeated key gives the same seed, so the repeat
 * finds what the first attempt made, and finishes whatever a crash left undone.
 */
export async function seedFor(
  { db, vault }: Pick<Platform, "db" | "vault">,
  organizationId: number,
  key: string | undefined,
  request: unknown,
) {
  if (key === undefined) return newSecret();
  const digest = (await vault.organizationKey(organizationId)).sign(JSON.stringify(request));
  const row = await db
    .insertInto("idempotencyKeys")
    .values({ organizationId, key, request: digest, seed: newSecret(), createdAt: Date.now() })
    .onConflict((conflict) => conflict.doUpdateSet({ key }))
    .returning(["request", "seed"])
    .executeTakeFirstOrThrow();
  if (row.request !== digest) {
    throw conflict("idempotency_key_reused", "This Idempotency-Key was used for another request. Send a new key.");
  }
  return row.seed;
}

export async function forgetOldIdempotencyKeys(db: Database): Promise<void> {
  await db
    .deleteFrom("idempotencyKeys")
    .where("createdAt", "<", Date.now() - KEPT_MS)
    .execute();
}
