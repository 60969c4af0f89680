import { sql } from "kysely";
import type { Database } from "../platform/database.ts";
import { newId } from "../platform/ids.ts";

/**
 * Copies an agent's sessions to another, with the runs that had ended by `until`, all under new ids.
 * Links, usage, events and open asks stay behind.
 */
export async function copySessions(tx: Database, from: string, to: string, until: number): Promise<void> {
  const sessions = await tx.selectFrom("sessions").selectAll().where("agentId", "=", from).orderBy("seq").execute();
  for (const { id, title, endUser, createdAt } of sessions) {
    const sessionId = newId("ses");
    await tx.insertInto("sessions").values({ id: sessionId, agentId: to, title, endUser, createdAt }).execute();
    const runs = tx.selectFrom("runs").selectAll().where("sessionId", "=", id).where("endedAt", "<=", until);
    for (const { seq, ...run } of await runs.orderBy("seq").execute()) {
      const copy = await tx
        .insertInto("runs")
        // Without a boot id, the runs count as unknown to the new sandbox, and are retold to its model.
        .values({ ...run, id: newId("run"), agentId: to, sessionId, bootId: null })
        .returning("seq")
        .executeTakeFirstOrThrow();
      await sql`insert into messages (runSeq, id, role, parts, error, createdAt)
        select ${copy.seq}, id, role, parts, error, createdAt from messages where runSeq = ${seq} order by seq`.execute(
        tx,
      );
    }
  }
}
