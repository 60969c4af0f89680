import type { Database } from "../platform/database.ts";
import type { Part } from "../sandbox/link/protocol.ts";
import { retell } from "./histories.ts";
import { cursorBefore, listMessages } from "./messages.ts";
import type { Run } from "./store.ts";

const RECAP_MESSAGES = 400;
const RECAP_LENGTH = 200_000;
const TOOL_LENGTH = 2000;

const holderOf = (table: "sessions" | "runs" | "asks") => async (db: Database, organizationId: number, id: string) => {
  const row = await db
    .selectFrom(`${table as "sessions"} as held`)
    .innerJoin("agents", "agents.id", "held.agentId")
    .select("agentId")
    .where("held.id", "=", id)
    .where("organizationId", "=", organizationId)
    .executeTakeFirst();
  return row?.agentId;
};

/* The id of the agent that has a session, a run or an ask now. */
export const holderOfSession = holderOf("sessions");
export const holderOfRun = holderOf("runs");
export const holderOfAsk = holderOf("asks");

/** Hands an agent's idle sessions, or just one, to another agent, with their runs and links. Every id stays as it is. */
export async function transferSessions(tx: Database, from: string, to: string, only?: string): Promise<void> {
  const busy = tx.selectFrom("runs").select("sessionId").where("agentId", "=", from).where("endedAt", "is", null);
  const sessions = tx.updateTable("sessions").set({ agentId: to }).where("agentId", "=", from);
  await (only ? sessions.where("id", "=", only) : sessions).where("id", "not in", busy).execute();
  const moved = tx.selectFrom("sessions").select("id").where("agentId", "=", to);
  await tx
    .updateTable("links")
    .set({ agentId: to })
    .where("agentId", "=", from)
    .where("sessionId", "in", moved)
    .execute();
  // Without their boot id, the runs count as unknown to the new sandbox.
  await tx
    .updateTable("runs")
    .set({ agentId: to, bootId: null })
    .where("agentId", "=", from)
    .where("sessionId", "in", moved)
    .execute();
}

/** Keeps the links to all of an agent's sessions working once it is gone. */
export async function transferAgentLinks(tx: Database, from: string, to: string): Promise<void> {
  const links = tx.updateTable("links").where("agentId", "=", from).where("sessionId", "is", null);
  await links.set({ agentId: to, main: 0 }).execute();
}

/** The session before this run, as context for the model, if the agent's sandbox has heard none of it. */
export async function recap(db: Database, { agentId, sessionId, seq }: Run): Promise<string | undefined> {
  const heard = await db
    .selectFrom("runs")
    .select("id")
    .where("sessionId", "=", sessionId)
    .where("seq", "<", seq)
    .where("bootId", "is not", null)
    .orderBy("seq", "desc")
    .limit(1)
    .executeTakeFirst();
  if (heard) return undefined;

  const cursor = cursorBefore({ seq });
  const { items } = await listMessages(db, agentId, { sessionId, cursor, limit: RECAP_MESSAGES, order: "desc" });
  const said = items
    .reverse()
    .flatMap(({ role, parts }) => parts.flatMap(wordsOf).map((content) => ({ role, content })));
  return said.length > 0 ? retell(said, RECAP_LENGTH) : undefined;
}

function wordsOf(part: Part): string[] {
  if (part.type !== "tool") return part.type === "text" && part.text ? [part.text] : [];
  const [input, output] = [JSON.stringify(part.input), part.output].map((text) => text.slice(0, TOOL_LENGTH));
  return [`(called ${part.tool} with ${input}, which gave: ${output})`];
}
