import type { Actor } from "../../../accounts/access.ts";
import { audit } from "../../../accounts/audit.ts";
import type { Database } from "../../../platform/database.ts";
import { conflict, notFound } from "../../../platform/errors.ts";
import type { IdentityField } from "../adapter.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    channelIdentities: Member & Identity;
  }
}

export interface Member {
  organizationId: number;
  userId: number;
}

export interface Identity {
  field: IdentityField;
  value: string;
}

/** One spelling for each identity, whichever platform or form it came from. */
function normal({ field, value }: Identity): Identity {
  const digits = value.replace(/[\s()+-]/g, "");
  const spellings: Partial<Record<IdentityField, string>> = {
    email: value.toLowerCase(),
    phone: `+${digits}`,
    whatsapp: digits,
  };
  return { field, value: spellings[field] ?? value };
}

const identitiesOf = (db: Database, organizationId: number) =>
  db.selectFrom("channelIdentities").where("organizationId", "=", organizationId);

export async function memberWith(
  db: Database,
  organizationId: number,
  identity: Identity,
): Promise<number | undefined> {
  const found = identitiesOf(db, organizationId)
    .select("userId")
    .where((eb) => eb.and(normal(identity)));
  return (await found.executeTakeFirst())?.userId;
}

/** Without `userId`, everyone's. */
export const listIdentities = (db: Database, organizationId: number, userId?: number) =>
  identitiesOf(db, organizationId)
    .innerJoin("users", "users.id", "userId")
    .select(["field", "value", "userId", "users.name as userName"])
    .$if(userId !== undefined, (query) => query.where("userId", "=", userId ?? 0))
    .orderBy("userId")
    .orderBy("field")
    .execute();

/** Returns the member's name. An identity never moves, or whoever passed their own code to a colleague would get it. */
export async function addIdentities(
  tx: Database,
  { organizationId, userId }: Member,
  identities: Identity[],
): Promise<string> {
  for (const identity of identities.map(normal)) {
    const holder = await memberWith(tx, organizationId, identity);
    if (holder === userId) continue;
    if (holder !== undefined)
      throw conflict(
        "identity_taken",
        `This ${identity.field} identity is linked to another member, who must unlink it first.`,
      );
    await tx
      .insertInto("channelIdentities")
      .values({ organizationId, userId, ...identity })
      .execute();
    await audit(tx, { organizationId, userId, via: "verification" }, "identity.linked", identity.value, {
      field: identity.field,
    });
  }
  return (await tx.selectFrom("users").select("name").where("id", "=", userId).executeTakeFirstOrThrow()).name;
}

/** Without `userId`, whoever's it is. */
export function removeIdentity(db: Database, actor: Actor, identity: Identity, userId?: number): Promise<void> {
  const { organizationId } = actor;
  return db.transaction().execute(async (tx) => {
    const holder = await memberWith(tx, organizationId, identity);
    if (holder === undefined || holder !== (userId ?? holder)) throw notFound("identity", identity.value);
    await tx
      .deleteFrom("channelIdentities")
      .where((eb) => eb.and({ organizationId, ...normal(identity) }))
      .execute();
    await audit(tx, actor, "identity.unlinked", identity.value, { field: identity.field, userId: holder });
  });
}
