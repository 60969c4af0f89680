import type { Generated, Selectable } from "kysely";
import type { Database, Tables } from "../platform/database.ts";
import { forbidden, invalid, notFound, unauthorized } from "../platform/errors.ts";
import { newId } from "../platform/ids.ts";
import { type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import { type Caller, denial, isAtLeast, type Right } from "./access.ts";
import { type KeyColumns, keysIn } from "./keys.ts";
import { findMember } from "./members.ts";

declare module "../platform/database.ts" {
  interface Tables {
    tokens: KeyColumns & {
      seq: Generated<number>;
      organizationId: number;
      userId: number;
      label: string;
      scopes: string | null;
      expiresAt: number | null;
    };
  }
}

export const TOKEN_PREFIX = "ha_live_";
const MAX_TOKENS = 1000;

const tokens = keysIn({
  table: "tokens",
  start: TOKEN_PREFIX,
  audited: { created: "token.created", revoked: "token.deleted" },
});

export interface TokenRequest {
  label: string;
  expiresAt?: number | undefined;
  scopes?: Right[] | undefined;
}

export type Token = ReturnType<typeof parse>;

const parse = ({ hash: _, ...row }: Selectable<Tables["tokens"]>) => ({
  ...row,
  scopes: row.scopes === null ? null : (JSON.parse(row.scopes) as Right[]),
});

export function createToken(db: Database, caller: Caller, request: TokenRequest) {
  return db.transaction().execute((tx) => insertToken(tx, caller, request));
}

/** `given` is a token that the operator has chosen. */
export async function insertToken(tx: Database, caller: Caller, request: TokenRequest, given?: string) {
  const scopes = request.scopes ?? caller.scopes;
  const beyond = request.scopes?.find((scope) => denial(caller, scope));
  if (beyond) throw forbidden("scope_not_held", `You cannot give a token the scope ${beyond}, which you lack.`);
  if (request.expiresAt !== undefined && request.expiresAt <= Date.now()) {
    throw invalid("invalid_request", "expiresAt must be in the future.");
  }

  const { organizationId, userId } = caller;
  const held = await tx
    .selectFrom("tokens")
    .select(["id", "expiresAt"])
    .where("organizationId", "=", organizationId)
    .execute();
  if (held.length >= MAX_TOKENS)
    throw invalid("too_many_tokens", `An organization can have ${MAX_TOKENS} tokens. Delete one first.`);
  // A token that expires must not be a way to get one that does not.
  const latest = held.find(({ id }) => id === caller.via)?.expiresAt ?? Infinity;
  const expiresAt = Math.min(request.expiresAt ?? Infinity, latest);

  const values = {
    id: newId("tok"),
    organizationId,
    userId,
    label: request.label,
    scopes: scopes && JSON.stringify(scopes),
    expiresAt: Number.isFinite(expiresAt) ? expiresAt : null,
  };
  const { row, secret } = await tokens.create(tx, caller, values, { label: request.label, scopes }, given);
  return { ...parse(row), token: secret };
}

/** Admins see all of the organization's tokens; a member sees their own. */
function visibleTo(db: Database, caller: Caller) {
  const all = db.selectFrom("tokens").selectAll().where("organizationId", "=", caller.organizationId);
  return isAtLeast(caller.role, "admin") ? all : all.where("userId", "=", caller.userId);
}

export async function listTokens(db: Database, caller: Caller, page: PageRequest) {
  const rows = await visibleTo(db, caller)
    .where("seq", ">", positionOf(page))
    .orderBy("seq")
    .limit(page.limit + 1)
    .execute();
  return pageOf(rows.map(parse), page);
}

export function deleteToken(db: Database, caller: Caller, id: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    const { label } = await visibleTo(tx, caller)
      .where("id", "=", id)
      .executeTakeFirstOrThrow(() => notFound("token", id));
    await tokens.revoke(tx, caller, id, { label });
  });
}

export const isKnownToken = async (db: Database, token: string) => (await tokens.find(db, token)) !== undefined;

export async function authenticateToken(db: Database, token: string): Promise<Caller> {
  const row = await tokens.find(db, token);
  const member = row && (await findMember(db, row.organizationId, row.userId));
  if (!row || !member) throw unauthorized("This API token is not valid. It may have been deleted.");
  if (row.expiresAt !== null && row.expiresAt <= Date.now()) throw unauthorized("This API token has expired.");

  await tokens.noteUse(db, row);
  const { id, organizationId, userId, scopes } = parse(row);
  return { organizationId, userId, via: id, role: member.role, scopes };
}
