import type { Database } from "../../platform/database.ts";
import { notFound } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** `history` is the fingerprint that continues the session. There is none while a run is adding to it. */
    publishedSessions: { sessionId: string; owner: string; history: string | null };
    publishedRuns: { runId: string; sessionId: string };
  }
}

export interface Turn {
  role: "user" | "assistant";
  content: string;
}

/** Clients trim and rewrap the replies that they send back. What a user wrote is compared as it is. */
export function fingerprintOf(scope: unknown[], turns: Turn[]): string {
  const plain = ({ role, content }: Turn) => [role, role === "user" ? content : content.replace(/\s+/g, " ").trim()];
  return sha256(JSON.stringify([scope, turns.map(plain)]));
}

/** For a session that has not heard them. */
export const retell = (turns: Turn[]) =>
  `<conversation-so-far>\n${turns.map(({ role, content }) => `${role}: ${content}`).join("\n\n")}\n</conversation-so-far>\n\n`;

export async function requireOwnSession(db: Database, owner: string, sessionId: string): Promise<void> {
  const owned = db.selectFrom("publishedSessions").select("sessionId").where("owner", "=", owner);
  await owned.where("sessionId", "=", sessionId).executeTakeFirstOrThrow(() => notFound("session", sessionId));
}

/** Takes the session that has exactly this history. Of two callers with the same history, only one gets it. */
export async function claimSession(db: Database, history: string, only: string | undefined) {
  let matching = db.selectFrom("publishedSessions").select("sessionId").where("history", "=", history).limit(1);
  if (only !== undefined) matching = matching.where("sessionId", "=", only);
  const claim = db.updateTable("publishedSessions").set({ history: null }).where("sessionId", "=", matching);
  return (await claim.returning("sessionId").executeTakeFirst())?.sessionId;
}

/** Call it before the run is stored. */
export function registerRun(db: Database, owner: string, sessionId: string, runId: string): Promise<void> {
  return db.transaction().execute(async (tx) => {
    await tx.replaceInto("publishedSessions").values({ sessionId, owner }).execute();
    await tx.insertInto("publishedRuns").values({ sessionId, runId }).execute();
  });
}

export async function recordHistory(db: Database, sessionId: string, history: string): Promise<void> {
  await db.updateTable("publishedSessions").set({ history }).where("sessionId", "=", sessionId).execute();
}

export const openPublishedRuns = (db: Database) =>
  db
    .selectFrom("runs")
    .select(["id", "agentId"])
    .where("endedAt", "is", null)
    .where(({ exists, selectFrom }) =>
      exists(selectFrom("publishedRuns").select("runId").whereRef("runId", "=", "runs.id")),
    )
    .execute();
