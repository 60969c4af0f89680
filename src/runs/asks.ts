import type { Generated, Selectable } from "kysely";
import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import { getUser } from "../accounts/users.ts";
import { decide, isDeniedOutright, type Judgement } from "../agents/policy.ts";
import { loadAgent } from "../agents/store.ts";
import type { Database, Tables } from "../platform/database.ts";
import { newId } from "../platform/ids.ts";
import type { Answer, AskRequest } from "../sandbox/link/protocol.ts";
import { askPolicyOf, refusalOf, withoutAnswer } from "./ask-policy.ts";
import type { Writer } from "./events.ts";
import type { Run } from "./store.ts";

declare module "../platform/database.ts" {
  interface Tables {
    /** A row lives until its answer has reached the sandbox. It is pending while it has none. */
    asks: {
      seq: Generated<number>;
      id: string;
      agentId: string;
      sessionId: string;
      runId: string;
      /** The sandbox's id for it. */
      remoteId: string;
      request: string;
      answer: string | null;
      /** When its run's sender was last shown an ask. */
      shownAt: number | null;
      createdAt: number;
    };
    grants: { agentId: string; permission: string; pattern: string };
  }
}

export type PublicAsk = { id: string; sessionId: string; runId: string; createdAt: string } & AskRequest;
export type AskOutcome = "once" | "always" | "rejected" | "answered" | "expired" | "withdrawn";
type AskRow = Selectable<Tables["asks"]>;

const MAX_ASKS = 500;
export const NOT_ALLOWED = "This agent's permissions do not allow that.";

/** Begins the `remoteId` of an ask that the gateway raised. Only a person answers it, and no sandbox hears of it. */
export const GATEWAY_ASK = "gateway:";
const GATEWAY_ASKS = `${GATEWAY_ASK}%`;

export const publicAsk = ({
  id,
  sessionId,
  runId,
  createdAt,
  request,
}: Omit<AskRow, "seq" | "shownAt">): PublicAsk => ({
  id,
  sessionId,
  runId,
  createdAt: new Date(createdAt).toISOString(),
  ...(JSON.parse(request) as AskRequest),
});

const asksOf = (db: Database, agentId: string) => db.selectFrom("asks").where("agentId", "=", agentId).orderBy("seq");
const pendingOf = (db: Database, agentId: string) => asksOf(db, agentId).where("answer", "is", null);

export const pendingAsks = async (db: Database, agentId: string) =>
  (await pendingOf(db, agentId).selectAll().execute()).map(publicAsk);

export async function waitingRunIds(db: Database, agentId: string): Promise<Set<string>> {
  return new Set((await pendingOf(db, agentId).select("runId").execute()).map(({ runId }) => runId));
}

export async function overdueAsks(db: Database, raisedBefore: number, shownBefore: number) {
  return db
    .selectFrom("asks")
    .select(["id", "agentId", "shownAt"])
    .where("answer", "is", null)
    .where((eb) => eb.or([eb("createdAt", "<", raisedBefore), eb("shownAt", "<", shownBefore)]))
    .execute();
}

/** Starts the sender's time to answer, or starts it again, for all the asks of a run that are theirs to answer. */
export async function markShown(db: Database, run: Run): Promise<void> {
  const policy = askPolicyOf(run);
  const theirs = (await pendingAsks(db, run.agentId))
    .filter(({ runId, kind }) => runId === run.id && policy[kind] === "sender")
    .map(({ id }) => id);
  await db.updateTable("asks").set({ shownAt: Date.now() }).where("id", "in", theirs).execute();
}

/** Answers at once where the agent's policy can, and otherwise leaves the ask for a person. False if there are too many. */
export async function receiveAsk(
  writer: Writer,
  run: Run,
  remoteId: string,
  request: AskRequest,
  rules: Omit<Judgement, "granted">,
) {
  const { tx, agentId } = writer;
  if (
    await asksOf(tx, agentId)
      .select("id")
      .limit(1)
      .offset(MAX_ASKS - 1)
      .executeTakeFirst()
  )
    return false;
  const answer = remoteId.startsWith(GATEWAY_ASK) ? undefined : await answerByPolicy(writer, request, rules);
  const row = {
    id: newId(request.kind === "permission" ? "per" : "q"),
    agentId,
    sessionId: run.sessionId,
    runId: run.id,
    remoteId,
    request: JSON.stringify(request),
    answer: answer ? JSON.stringify(answer) : null,
    createdAt: Date.now(),
  };
  await tx.insertInto("asks").values(row).execute();
  if (answer) return true;
  const ask = publicAsk(row);
  writer.emit("ask.raised", row, { ask });
  if (askPolicyOf(run)[ask.kind] === "nobody") await refuseForNobody(writer, run, ask);
  return true;
}

/** It is raised and closed at once, so that the log shows what the agent wanted. */
async function refuseForNobody(writer: Writer, run: Run, ask: PublicAsk): Promise<void> {
  const answer = withoutAnswer(askPolicyOf(run), ask, false) ?? refusalOf(ask);
  await answerAsk(writer, ask, answer, ask.kind === "permission" ? "rejected" : "answered");
  const agent = await loadAgent(writer.tx, writer.agentId);
  if (!agent || ask.kind !== "permission") return;
  const sender = { organizationId: agent.organizationId, userId: run.userId, via: run.via ?? run.origin };
  await auditPermission(writer, sender, ask, "reject");
}

export function auditPermission(
  { tx, agentId }: Writer,
  actor: Actor,
  ask: PublicAsk & { kind: "permission" },
  reply: "once" | "always" | "reject",
) {
  const details = { reply, permission: ask.permission, patterns: ask.patterns, sessionId: ask.sessionId };
  return audit(tx, actor, reply === "reject" ? "permission.rejected" : "permission.approved", agentId, details);
}

async function answerByPolicy({ tx, agentId }: Writer, request: AskRequest, rules: Omit<Judgement, "granted">) {
  if (request.kind === "question") return isDeniedOutright(rules.policy, "question") ? refusalOf(request) : undefined;
  const grants = await tx
    .selectFrom("grants")
    .select("pattern")
    .where("agentId", "=", agentId)
    .where("permission", "=", request.permission)
    .execute();
  const action = decide(
    { ...rules, granted: grants.map(({ pattern }) => pattern) },
    request.permission,
    request.patterns,
  );
  if (action === "ask") return undefined;
  return action === "allow" ? ({ kind: "permission", allow: true } as const) : refusalOf(request, NOT_ALLOWED);
}

export async function grant({ tx, agentId }: Writer, permission: string, patterns: string[]): Promise<void> {
  for (const pattern of patterns)
    await tx.insertInto("grants").orIgnore().values({ agentId, permission, pattern }).execute();
}

/** Closes the pending asks that the policy now settles by itself, as after an "always". */
export async function reconsiderAsks(writer: Writer, rules: Omit<Judgement, "granted">): Promise<void> {
  const rows = pendingOf(writer.tx, writer.agentId).where("remoteId", "not like", GATEWAY_ASKS).selectAll();
  for (const ask of (await rows.execute()).map(publicAsk)) {
    const answer = await answerByPolicy(writer, ask, rules);
    if (!answer) continue;
    await answerAsk(writer, ask, answer, answer.kind === "permission" && answer.allow ? "always" : "rejected");
  }
}

export async function answerAsk(
  { tx, emit }: Writer,
  ask: PublicAsk,
  answer: Answer,
  outcome: AskOutcome,
  by?: Actor,
): Promise<void> {
  await tx
    .updateTable("asks")
    .set({ answer: JSON.stringify(answer) })
    .where("id", "=", ask.id)
    .execute();
  const member = by?.userId ? await getUser(tx, by.userId) : undefined;
  const answeredBy = member && { userId: member.id, name: member.name };
  emit("ask.closed", ask, { askId: ask.id, outcome, answeredBy });
}

/** Removes a run's asks, or just the one that the sandbox has withdrawn. */
export async function dropAsks({ tx, agentId, emit }: Writer, run: Run, remoteId?: string): Promise<void> {
  let query = tx.deleteFrom("asks").where("agentId", "=", agentId).where("runId", "=", run.id);
  if (remoteId !== undefined) query = query.where("remoteId", "=", remoteId);
  for (const ask of await query.returning(["id", "sessionId", "runId", "answer"]).execute()) {
    if (ask.answer === null) emit("ask.closed", ask, { askId: ask.id, outcome: "withdrawn" });
  }
}

export async function undeliveredAnswers(db: Database, agentId: string) {
  const rows = await asksOf(db, agentId)
    .select(["id", "remoteId", "answer"])
    .where("answer", "is not", null)
    .where("remoteId", "not like", GATEWAY_ASKS)
    .execute();
  return rows.map((row) => ({ ...row, answer: JSON.parse(String(row.answer)) as Answer }));
}

export async function markDelivered(db: Database, id: string): Promise<void> {
  await db.deleteFrom("asks").where("id", "=", id).execute();
}
