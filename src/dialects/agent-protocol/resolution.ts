import type { Database } from "../../platform/database.ts";
import { conflict, forbidden, invalid, notFound } from "../../platform/errors.ts";
import type { Environment } from "./environments.ts";
import { type ProtocolCaller, requirePermission } from "./keys.ts";
import { insertSession, type Session, sessionsIn } from "./sessions.ts";

/** From the highest priority to the lowest. */
export const IDENTIFIERS = ["sessionId", "sessionReference", "userReference"] as const;
export type Identity = { [Kind in (typeof IDENTIFIERS)[number]]?: string | undefined };

const notTheOwner = () => forbidden("not_session_owner", "This session belongs to another user.");

function owned(session: Session | undefined, { userReference }: Identity): Session | undefined {
  if (session && userReference !== undefined && userReference !== session.user) throw notTheOwner();
  return session;
}

async function byId(db: Database, environment: Environment, identity: Identity) {
  if (identity.sessionId === undefined) return undefined;
  return owned(await sessionsIn(db, environment).where("id", "=", identity.sessionId).executeTakeFirst(), identity);
}

/** A user's sessions can share a reference. The newest wins, but never over one that was given that name. */
async function byReference(db: Database, environment: Environment, identity: Identity) {
  if (identity.sessionReference === undefined) return undefined;
  const open = sessionsIn(db, environment)
    .where("reference", "=", identity.sessionReference)
    .where("endedAt", "is", null);
  return owned(await open.orderBy("named", "desc").orderBy("seq", "desc").limit(1).executeTakeFirst(), identity);
}

/** An existing session. Only its id finds one that was terminated. */
export async function getSession(db: Database, environment: Environment, identity: Identity): Promise<Session> {
  const name = identity.sessionId ?? identity.sessionReference;
  if (name === undefined)
    throw invalid("session_not_named", "Name the session with a sessionId or a sessionReference.");
  const session = (await byId(db, environment, identity)) ?? (await byReference(db, environment, identity));
  if (!session) throw notFound("session", name);
  return session;
}

/** The session that the first matching identifier finds, or else a new one. Call it in a transaction. */
export async function resolveSession(
  tx: Database,
  caller: ProtocolCaller,
  environment: Environment,
  identity: Identity,
  source: string,
): Promise<Session> {
  const identified = await byId(tx, environment, identity);
  const found = identified?.endedAt === null ? identified : await byReference(tx, environment, identity);
  if (found) return found;

  const { sessionId, sessionReference: reference, userReference: user = reference } = identity;
  if (user === undefined) {
    if (!identified) throw notFound("session", String(sessionId));
    throw conflict("session_terminated", "This session was terminated. Begin another with a reference.");
  }
  requirePermission(caller, "SESSION_CREATION");
  return insertSession(tx, environment, { user, reference, source });
}

/** For what belongs to a known session. The identity that began the session always passes, even with a stale id. */
export function requireIdentity(session: Session, identity: Identity): void {
  const { sessionId, sessionReference, userReference } = identity;
  if (userReference !== undefined) return void owned(session, identity);
  const isSilent = (sessionId ?? sessionReference) === undefined;
  if (!isSilent && sessionId !== session.id && sessionReference !== session.reference) throw notTheOwner();
}
