import type { Actor } from "../accounts/access.ts";
import type { Agent } from "../agents/store.ts";
import { idFrom, newId } from "../platform/ids.ts";
import type { EndUser } from "./end-users.ts";

export type SessionChoice =
  /** One that exists. With `ofAnyUser`, also one in another end user's workspace. */
  | { id: string; ofAnyUser?: boolean }
  /** The way in's own name for a conversation, such as a thread. The same key always finds the same session. */
  | { key: string }
  /** As `key`, for a way in that has already made a unique id: the session gets that one. */
  | { fixedId: string };

/** Who writes, and in which conversation. */
export interface Address {
  /** The member and the credential behind the message. */
  actor: Actor;
  /** Without it, the sender is a visitor who is known only by their session. */
  endUser?: EndUser | undefined;
  /** Without it, a new session begins. */
  session?: SessionChoice | undefined;
}

export interface Place {
  agent: Agent;
  sessionId: string;
  /** The message waits for an agent that is still starting, where it would otherwise be refused. */
  whileStarting?: boolean | undefined;
  /** The session is brought over if an earlier agent of the same app has it. */
  takesOver?: boolean;
}

/** What a message is sent to: an agent, or something that finds or starts one. The place stays valid while `use` runs. */
export type Recipient = <Result>(address: Address, use: (place: Place) => Promise<Result>) => Promise<Result>;

/** `scope` keeps one key apart under different recipients. Stored sessions are found by this, so it never changes. */
export function sessionIdOf(session: SessionChoice | undefined, ...scope: string[]): string {
  if (!session) return newId("ses");
  if ("key" in session) return idFrom("ses", JSON.stringify([...scope, session.key]));
  return "id" in session ? session.id : session.fixedId;
}

export const agentRecipient =
  (agent: Agent, { whileStarting }: Pick<Place, "whileStarting"> = {}): Recipient =>
  ({ session }, use) =>
    use({ agent, sessionId: sessionIdOf(session, agent.id), whileStarting });
