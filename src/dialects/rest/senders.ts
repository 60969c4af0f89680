import type { Caller } from "../../accounts/access.ts";
import type { Database } from "../../platform/database.ts";
import { chosenEndUser, endUserOf, mayCrossRealms } from "../../runs/end-users.ts";
import type { Address } from "../../runs/recipient.ts";
import { findSessionIn } from "../../runs/sessions.ts";

/** Without `user`, a message goes on for the plainly named user who began its session, and is otherwise the caller's. */
export async function addressOf(
  db: Database,
  caller: Caller,
  { user, sessionId }: { user?: string | undefined; sessionId?: string | undefined },
): Promise<Address> {
  const chosen = { actor: caller, endUser: chosenEndUser(caller, user) };
  if (sessionId === undefined) return chosen;
  if (user !== undefined) return { ...chosen, session: { id: sessionId } };

  const session = await findSessionIn(db, caller.organizationId, sessionId);
  const begunBy = session && endUserOf(session);
  if (begunBy?.realm === "named") return { actor: caller, endUser: begunBy, session: { id: sessionId } };
  return { ...chosen, session: { id: sessionId, ofAnyUser: mayCrossRealms(caller) } };
}
