import type { Database } from "../platform/database.ts";
import { type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import { publicAsk } from "./asks.ts";

/** The pending asks of all of an organization's agents, oldest first. */
export async function listInbox(db: Database, organizationId: number, request: PageRequest) {
  const pending = db
    .selectFrom("asks")
    .innerJoin("agents", "agents.id", "asks.agentId")
    .where("agents.organizationId", "=", organizationId)
    .where("agents.status", "=", "RUNNING")
    .where("asks.answer", "is", null);
  const { total } = await pending.select(({ fn }) => fn.countAll<number>().as("total")).executeTakeFirstOrThrow();
  const rows = await pending
    .innerJoin("sessions", "sessions.id", "asks.sessionId")
    .selectAll("asks")
    .select(["agents.name as agentName", "sessions.title as sessionTitle"])
    .where("asks.seq", ">", positionOf(request))
    .orderBy("asks.seq")
    .limit(request.limit + 1)
    .execute();

  const { items, nextCursor } = pageOf(rows, request);
  const asks = items.map(({ agentName, sessionTitle, ...row }) => ({
    ...publicAsk(row),
    agentId: row.agentId,
    agentName,
    sessionTitle,
  }));
  return { asks, total, nextCursor };
}
