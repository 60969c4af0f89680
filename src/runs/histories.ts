import type { Database } from "../platform/database.ts";
import { sha256 } from "../platform/ids.ts";

/* For a sender who keeps the conversation and sends all of it each time. Its fingerprint finds the session. */

export interface Said {
  role: "user" | "assistant";
  content: string;
}

/** Clients trim and rewrap the replies that they send back. What a user wrote is compared as it is. */
export function fingerprintOf(scope: unknown[], history: Said[]): string {
  const plain = ({ role, content }: Said) => [role, role === "user" ? content : content.replace(/\s+/g, " ").trim()];
  return sha256(JSON.stringify([scope, history.map(plain)]));
}

const RETOLD = "<conversation-so-far>";

export const isRetold = (context: string | null) => context?.startsWith(RETOLD) ?? false;

/** As context, for a model that has not heard it. */
export function retell(history: Said[], maxLength = Infinity): string {
  const lines = history.map(({ role, content }) => `${role}: ${content}`).join("\n\n");
  return `${RETOLD}\n${lines.slice(-maxLength).toWellFormed()}\n</conversation-so-far>\n\n`;
}

/** Takes the session that has exactly this history. Of two senders with the same history, only one gets it. */
export async function claimSession(db: Database, fingerprint: string, only: string | undefined) {
  let matching = db.selectFrom("sessions").select("id").where("history", "=", fingerprint).limit(1);
  if (only !== undefined) matching = matching.where("id", "=", only);
  const claim = db.updateTable("sessions").set({ history: null }).where("id", "=", matching);
  return (await claim.returning("id").executeTakeFirst())?.id;
}

export async function recordHistory(db: Database, sessionId: string, fingerprint: string): Promise<void> {
  await db.updateTable("sessions").set({ history: fingerprint }).where("id", "=", sessionId).execute();
}

/** For a session that hears more. */
export async function forgetHistory(tx: Database, sessionId: string): Promise<void> {
  const session = tx.updateTable("sessions").where("id", "=", sessionId).where("history", "is not", null);
  await session.set({ history: null }).execute();
}
