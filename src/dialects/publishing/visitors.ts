import type { Actor } from "../../accounts/access.ts";
import type { Database } from "../../platform/database.ts";
import { notFound } from "../../platform/errors.ts";
import { newSecret, sha256 } from "../../platform/ids.ts";
import { endUserOf } from "../../runs/end-users.ts";
import { getOwnSession, type Session } from "../../runs/sessions.ts";

/*
 * A visitor is known only by their session. Its id proves nothing, since members can list it and a widget's key is
 * public. So a visitor who asks for a private one is given the id, a dot and a secret as their `sessionId`.
 */

declare module "../../platform/database.ts" {
  interface Tables {
    visitorSessions: { sessionId: string; hash: string };
  }
}

export interface NamedSession extends Session {
  /** Undefined if the session has none. */
  secret: string | undefined;
}

export const withSecret = (sessionId: string, secret: string | undefined) =>
  secret === undefined ? sessionId : `${sessionId}.${secret}`;

/** The session that a caller's `sessionId` names, if their key began it and they have its secret. */
export async function getNamedSession(db: Database, actor: Actor, given: string): Promise<NamedSession> {
  const [id = "", secret] = given.split(".");
  const session = await getOwnSession(db, actor, id);
  const kept = await db.selectFrom("visitorSessions").select("hash").where("sessionId", "=", id).executeTakeFirst();
  const hash = secret === undefined ? undefined : sha256(secret);
  if (hash !== kept?.hash) throw notFound("session", id);
  return { ...session, secret };
}

/** The secret of a visitor's message, if it has one. If it is a new one, `keep` stores it with the run. */
export function secretForVisitor(named: NamedSession | undefined, sessionId: string | undefined, isPrivate: boolean) {
  const beganIn = named && endUserOf(named)?.realm;
  if (named && beganIn !== undefined && beganIn !== "session") throw notFound("session", named.id);

  const goesOnInNamed = named !== undefined && named.id === sessionId;
  if (goesOnInNamed && named.secret !== undefined) return { secret: named.secret };
  if (!isPrivate) return undefined;

  const secret = newSecret();
  async function keep(tx: Database, { sessionId }: { sessionId: string }) {
    const row = { sessionId, hash: sha256(secret) };
    // Whoever finds a session by its history takes it over, so no two callers ever hold one.
    if (!goesOnInNamed) return void (await tx.replaceInto("visitorSessions").values(row).execute());
    // It began without a secret, and goes to the first who asks for one.
    const added = tx.insertInto("visitorSessions").orIgnore().values(row).returning("sessionId");
    await added.executeTakeFirstOrThrow(() => notFound("session", sessionId));
  }
  return { secret, keep };
}
