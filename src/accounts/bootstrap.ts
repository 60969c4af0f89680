import { type Database, recall, remember } from "../platform/database.ts";
import { sha256 } from "../platform/ids.ts";
import type { Caller } from "./access.ts";
import { createOrganization, createUser, findOwner } from "./organizations.ts";
import { insertToken, isKnownToken } from "./tokens.ts";

/** Whoever has the data folder may act as an owner. */
export const asHost = (owner: { organizationId: number; userId: number }): Caller => ({
  ...owner,
  via: "host",
  role: "owner",
  scopes: null,
});

/**
 * Makes the first organization, its owner and their token. Returns that token if nobody knows it yet.
 * A given token is installed once, so deleting it through the API lasts.
 */
export function bootstrap(db: Database, given: string | undefined): Promise<string | undefined> {
  return db.transaction().execute(async (tx) => {
    const existing = await findOwner(tx);
    const userId = existing?.userId ?? (await createUser(tx, "Owner"));
    const organizationId = existing?.organizationId ?? (await createOrganization(tx, "Default", userId));
    const owner = asHost({ organizationId, userId });

    if (!given) return existing ? undefined : (await insertToken(tx, owner, { label: "First token" })).token;

    const marker = `bootstrap token ${sha256(given)}`;
    const known = await isKnownToken(tx, given);
    if (!known && !(await recall(tx, marker))) await insertToken(tx, owner, { label: "Bootstrap token" }, given);
    await remember(tx, marker, "installed");
    return undefined;
  });
}
