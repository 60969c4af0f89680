import { createChanges } from "../platform/concurrency.ts";
import type { Database } from "../platform/database.ts";
import type { Answer, AskRequest } from "../sandbox/link/protocol.ts";
import { GATEWAY_ASK, receiveAsk } from "./asks.ts";
import type { EventLog } from "./events.ts";
import { UNTIL_IT_ENDS } from "./follow.ts";
import { findRun, type Run } from "./store.ts";

type Verdict = Extract<Answer, { kind: "permission" }>;

const refused = (message: string): Verdict => ({ kind: "permission", allow: false, message });

/** Asks that the gateway raises, and whose answers it reads itself. The sandbox has no say in them. */
export function createApprovals(db: Database, log: EventLog) {
  const changes = createChanges();
  log.onCommit((_, events) => {
    for (const { type, runId } of events)
      if (runId && (type === "ask.closed" || type === "run.finished")) changes.announce(runId);
  });

  const answerTo = (handle: Database, { agentId, id }: Run, callId: string) =>
    handle
      .selectFrom("asks")
      .select("answer")
      .where("agentId", "=", agentId)
      .where("runId", "=", id)
      .where("remoteId", "=", GATEWAY_ASK + callId)
      .executeTakeFirst();

  return {
    /** The same `callId` finds the same ask, also after a restart. It is kept until its run ends. */
    async approve(run: Run, callId: string, request: AskRequest & { kind: "permission" }, signal: AbortSignal) {
      await log.write(run.agentId, async (writer) => {
        const isOver = (await findRun(writer.tx, run.agentId, run.id))?.status !== "running";
        if (isOver || (await answerTo(writer.tx, run, callId))) return;
        await receiveAsk(writer, run, GATEWAY_ASK + callId, request, { policy: {}, isolated: true });
      });
      const verdict = async () => {
        const ask = await answerTo(db, run, callId);
        if (!ask) return refused("The run has ended, or the agent has too many asks open.");
        return ask.answer === null ? undefined : (JSON.parse(ask.answer) as Verdict);
      };
      return (await changes.until(run.id, verdict, UNTIL_IT_ENDS, signal)) ?? refused("Nobody answered.");
    },
  };
}
