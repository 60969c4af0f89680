import { sql } from "kysely";
import type { Database } from "../platform/database.ts";
import type { Label } from "../platform/labels.ts";
import { type Page, type PageRequest, pageOf, positionOf } from "../platform/paging.ts";
import { waitingRunIds } from "./asks.ts";
import { getSession } from "./sessions.ts";
import type { Run, RunStatus } from "./store.ts";

export interface RunFilter extends PageRequest {
  sessionId?: string | undefined;
  status?: RunStatus | undefined;
  label?: Label[] | undefined;
}

/** Newest first. */
export async function listRuns(db: Database, agentId: string, filter: RunFilter): Promise<Page<Run>> {
  const { sessionId, status, label = [], cursor, limit } = filter;
  const waiting = [...(await waitingRunIds(db, agentId))];
  let query = db.selectFrom("runs").selectAll().where("agentId", "=", agentId);
  if (sessionId !== undefined) query = query.where("sessionId", "=", (await getSession(db, agentId, sessionId)).id);
  if (cursor !== undefined) query = query.where("seq", "<", positionOf(filter));
  if (status !== undefined) query = query.where("status", "=", status === "waiting" ? "running" : status);
  if (status === "waiting") query = query.where("id", "in", waiting);
  if (status === "running") query = query.where("id", "not in", waiting);
  for (const [key, value] of label)
    query = query.where(sql<boolean>`exists (select 1 from json_each(labels) where key = ${key} and value = ${value})`);

  const rows = await query
    .orderBy("seq", "desc")
    .limit(limit + 1)
    .execute();
  const isWaiting = (run: Run) => run.status === "running" && waiting.includes(run.id);
  return pageOf(
    rows.map((run): Run => (isWaiting(run) ? { ...run, status: "waiting" } : run)),
    filter,
  );
}
