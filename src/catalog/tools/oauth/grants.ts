import { createTurns } from "../../../platform/concurrency.ts";
import type { Database } from "../../../platform/database.ts";
import { forbidden } from "../../../platform/errors.ts";
import { redeemCode, refreshGrant, type Trip } from "../../../platform/oauth/code-flow.ts";
import type { Outbound } from "../../../platform/outbound.ts";
import type { Platform } from "../../../platform/platform.ts";
import type { Member } from "../store.ts";
import { storedUserValues } from "../user-fields.ts";
import { type Provider, providersIn } from "./provider.ts";
import { type Tokens, tokensOf } from "./tokens.ts";

declare module "../../../platform/database.ts" {
  interface Tables {
    oauthGrants: Holder & { sealed: Buffer };
  }
}

/** Whose grant, and at which provider. */
export interface Holder {
  organizationId: number;
  user: string;
  provider: string;
}

export type Grants = ReturnType<typeof createGrants>;

const isFresh = ({ staleAt = Infinity }: Tokens) => Date.now() < staleAt;
const contextOf = ({ user, provider }: Holder) => ["oauth grant", user, provider];

/** Whether any end user whose name begins so has connected an account. */
export async function hasGrantsUnder(db: Database, organizationId: number, prefix: string): Promise<boolean> {
  const grant = await db
    .selectFrom("oauthGrants")
    .select("user")
    .where("organizationId", "=", organizationId)
    .where((row) => row(row.fn("instr", ["user", row.val(prefix)]), "=", 1))
    .limit(1)
    .executeTakeFirst();
  return grant !== undefined;
}

/** Each end user's tokens, encrypted, and refreshed when a call needs them. */
export function createGrants({ db, vault, outbound }: Pick<Platform, "db" | "vault"> & { outbound: Outbound }) {
  const turns = createTurns();
  /** Many providers end a grant whose refresh token is used twice. */
  const inTurn = <Result>(holder: Holder, task: () => Promise<Result>) =>
    turns.take(JSON.stringify([holder.organizationId, ...contextOf(holder)]), task);

  async function load(holder: Holder): Promise<Tokens | undefined> {
    const grants = db.selectFrom("oauthGrants").select("sealed");
    const row = await grants.where((grant) => grant.and(holder)).executeTakeFirst();
    return row && JSON.parse((await vault.organizationKey(holder.organizationId)).open(contextOf(holder), row.sealed));
  }

  async function seal(holder: Holder, tokens: Tokens) {
    return (await vault.organizationKey(holder.organizationId)).seal(contextOf(holder), JSON.stringify(tokens));
  }

  async function forget(holder: Omit<Holder, "provider"> & Partial<Holder>): Promise<number> {
    const { numDeletedRows } = await db
      .deleteFrom("oauthGrants")
      .where((grant) => grant.and(holder))
      .executeTakeFirst();
    return Number(numDeletedRows);
  }

  /** What an administrator stores in an OAuth field is the client's secret. */
  async function clientOf(member: Member, provider: Provider) {
    const stored = await storedUserValues(db, await vault.organizationKey(member.organizationId), member);
    return { ...provider, clientSecret: stored[provider.field]?.toString() };
  }

  const renew = async (member: Member, provider: Provider, refreshToken: string) =>
    tokensOf(provider, await refreshGrant(outbound, await clientOf(member, provider), refreshToken));

  async function accessToken(member: Member, provider: Provider, holder: Holder): Promise<string | undefined> {
    const held = await load(holder);
    if (!held || isFresh(held)) return held?.access;
    const { refresh } = held;
    const renewed = refresh && (await renew(member, provider, refresh));
    if (!renewed) return void (await forget(holder));
    const sealed = await seal(holder, { ...renewed, refresh: renewed.refresh ?? refresh });
    // An update, so that a grant that was withdrawn meanwhile stays so.
    await db
      .updateTable("oauthGrants")
      .set({ sealed })
      .where((grant) => grant.and(holder))
      .execute();
    return renewed.access;
  }

  return {
    forget,

    async isUsable(holder: Holder): Promise<boolean> {
      const held = await load(holder);
      return held !== undefined && (isFresh(held) || held.refresh !== undefined);
    },

    /** False if the provider does not accept the code. */
    redeem: (member: Member, provider: Provider, holder: Holder, trip: Trip, code: string) =>
      inTurn(holder, async () => {
        const tokens = tokensOf(provider, await redeemCode(outbound, await clientOf(member, provider), trip, code));
        if (!tokens) return false;
        const sealed = await seal(holder, tokens);
        await db
          .replaceInto("oauthGrants")
          .values({ ...holder, sealed })
          .execute();
        return true;
      }),

    /** The user's access token for each OAuth field of the member. */
    async tokensFor(member: Member, user = ""): Promise<Record<string, string>> {
      const tokens: Record<string, string> = {};
      for (const provider of providersIn(member.definition.userFields)) {
        const holder = { organizationId: member.organizationId, user, provider: provider.id };
        const token = await inTurn(holder, () => accessToken(member, provider, holder));
        const lacking = `${member.name} was not run: the user must first authorize ${provider.idpName}.`;
        if (!token) throw forbidden("authorization_required", lacking);
        tokens[provider.field] = token;
      }
      return tokens;
    },
  };
}
