import type { Workspace } from "./schema.ts";

/** A message to an app, and the session that it names. End users go by their names. */
export interface AppMessage {
  appId: number;
  sender: string;
  /** `id` names a session that must exist. A `key` gives each sender their own if they cannot share one. */
  sessionBy: "id" | "fixedId" | "key";
  /** The sender has the right to write in anyone's workspace. */
  ofAnyUser: boolean;
  /** Of the persona that will answer, which is the session's own if it has one. */
  workspace: Workspace;
  /** If the message names an agent, and that is someone's own: whose. */
  ownerOfNamedAgent: string | undefined;
  /** Undefined if the session has yet to begin. */
  session: ExistingSession | undefined;
}

export interface ExistingSession {
  /** Undefined if its agent is no app's, or is being deleted. */
  appId: number | undefined;
  /** Undefined if its agent is shared. */
  ownerOfAgent: string | undefined;
  /** Undefined if that was not recorded. */
  begunBy: string | undefined;
}

export type Isolation =
  /** As if the session did not exist. */
  | { step: "refuse" }
  /** Decide again, for the session that the same key gives this sender alone. */
  | { step: "separate" }
  /** Under `per-user`, the message goes to the agent of `owner`. */
  | { step: "enter"; owner: string };

/** Decides whose shell and files a message reaches. Whom its tool calls act for is not decided here: always its sender. */
export function isolate(message: AppMessage): Isolation {
  if (namesNoSessionOfApp(message)) return { step: "refuse" };
  if (intrudes(message)) return { step: message.sessionBy === "key" ? "separate" : "refuse" };
  return { step: "enter", owner: ownerOfWorkspace(message) };
}

const namesNoSessionOfApp = ({ sessionBy, session, appId }: AppMessage) =>
  sessionBy === "id" && session?.appId !== appId;

/** In a group chat, one member must not get to drive another's shell. */
function intrudes({ workspace, session, sender, ofAnyUser, ownerOfNamedAgent }: AppMessage): boolean {
  if (workspace !== "per-user" || !session || ofAnyUser) return false;
  const { begunBy, ownerOfAgent } = session;
  if (sender === begunBy || sender === ownerOfAgent) return false;
  if (begunBy !== undefined) return true;
  return ownerOfAgent !== undefined && ownerOfAgent !== ownerOfNamedAgent;
}

function ownerOfWorkspace({ session, ownerOfNamedAgent, sender }: AppMessage): string {
  if (!session) return ownerOfNamedAgent ?? sender;
  if (session.ownerOfAgent !== undefined) return session.ownerOfAgent;
  // It began on a shared agent, before an import made the app `per-user`.
  return session.begunBy ?? sender;
}
