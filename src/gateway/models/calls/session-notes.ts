import type { Database } from "../../../platform/database.ts";

export type Notes = Awaited<ReturnType<typeof loadNotes>>;

declare module "../../../platform/database.ts" {
  interface Tables {
    modelNotes: { sessionId: string; key: string; value: string; createdAt: number };
  }
}

const MAX_NOTES = 300;
const MAX_NOTE_LENGTH = 256 * 1024;

/** What the gateway must remember of a session's history: what a provider wants back, and what it has refused. */
export async function loadNotes(db: Database, sessionId: string) {
  const all = db.selectFrom("modelNotes").where("sessionId", "=", sessionId);
  const notes = new Map((await all.select(["key", "value"]).execute()).map(({ key, value }) => [key, value]));

  return {
    hasAny: (prefix: string) => [...notes.keys()].some((key) => key.startsWith(prefix)),
    get: (key: string): unknown => JSON.parse(notes.get(key) ?? "null"),

    async add(added: Record<string, unknown>): Promise<void> {
      const rows = Object.entries(added)
        .map(([key, value]) => ({ sessionId, key, value: JSON.stringify(value), createdAt: Date.now() }))
        .filter(({ key, value }) => key.length + value.length <= MAX_NOTE_LENGTH)
        .slice(0, MAX_NOTES);
      if (rows.length === 0) return;
      await db.transaction().execute(async (tx) => {
        await tx.replaceInto("modelNotes").values(rows).execute();
        const newest = all.select("key").orderBy("createdAt", "desc").limit(MAX_NOTES);
        await tx.deleteFrom("modelNotes").where("sessionId", "=", sessionId).where("key", "not in", newest).execute();
      });
    },
  };
}
