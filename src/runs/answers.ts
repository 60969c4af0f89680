import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import { requireRunning } from "../agents/lifecycle.ts";
import type { Agent } from "../agents/store.ts";
import { badGateway, HangarError, invalid } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import type { Question } from "../sandbox/link/protocol.ts";
import { askPolicyOf, NOT_IN_TIME, withoutAnswer } from "./ask-policy.ts";
import { answerAsk, auditPermission, grant, overdueAsks, pendingAsks, reconsiderAsks } from "./asks.ts";
import type { EventLog, Writer } from "./events.ts";
import { endRun, findRun } from "./store.ts";

export interface PermissionReply {
  reply: "once" | "always" | "reject";
  message?: string | undefined;
}

/** Names an ask. With `sessionId`, an ask of any other session does not exist. */
export interface AskRef {
  askId: string;
  sessionId?: string | undefined;
}

async function findPending({ tx, agentId }: Writer, { askId, sessionId }: AskRef) {
  return (await pendingAsks(tx, agentId)).find(
    (ask) => ask.id === askId && (sessionId ?? ask.sessionId) === ask.sessionId,
  );
}

/** What people say to asks. An answer counts once it is stored; the dispatcher sees that it arrives. */
export function createAnswers({ db, settings }: Pick<Platform, "db" | "settings">, log: EventLog, isolated: boolean) {
  return {
    replyToPermission(actor: Actor, agent: Agent, ref: AskRef, { reply, message }: PermissionReply): Promise<void> {
      return log.write(requireRunning(agent).id, async (writer) => {
        const ask = await findPending(writer, ref);
        if (ask?.kind !== "permission") {
          throw new HangarError(
            404,
            "permission_not_found",
            `No permission request "${ref.askId}" is pending. It may have been answered.`,
          );
        }
        const allow = reply !== "reject";
        await answerAsk(writer, ask, { kind: "permission", allow, message }, allow ? reply : "rejected", actor);
        await auditPermission(writer, actor, ask, reply);
        if (reply !== "always") return;
        await grant(writer, ask.permission, ask.always);
        await reconsiderAsks(writer, { policy: agent.options.permissions ?? {}, isolated });
      });
    },

    /** `answers: null` declines to answer. */
    replyToQuestion(actor: Actor, agent: Agent, ref: AskRef, answers: string[][] | null): Promise<void> {
      return log.write(requireRunning(agent).id, async (writer) => {
        const ask = await findPending(writer, ref);
        if (ask?.kind !== "question")
          throw badGateway("question_not_found", `No question "${ref.askId}" is pending. It may have been answered.`);
        if (answers) checkAnswers(ask.questions, answers);
        await answerAsk(writer, ask, { kind: "question", answers }, answers ? "answered" : "rejected", actor);
        const action = answers ? "question.answered" : "question.declined";
        await audit(writer.tx, actor, action, agent.id, { sessionId: ask.sessionId });
      });
    },

    async expireAsks(): Promise<void> {
      const ago = (seconds: number) => Date.now() - seconds * 1000;
      const overdue = await overdueAsks(db, ago(settings.HANGAR_ASK_SECONDS), ago(settings.HANGAR_CHANNEL_ASK_SECONDS));
      for (const { id, agentId, shownAt } of overdue)
        await log.write(agentId, (writer) => expire(writer, id, shownAt !== null));
    },
  };
}

async function expire(writer: Writer, askId: string, wasShown: boolean): Promise<void> {
  const ask = await findPending(writer, { askId });
  const run = ask && (await findRun(writer.tx, writer.agentId, ask.runId));
  if (!ask || !run) return;
  const answer = withoutAnswer(askPolicyOf(run), ask, wasShown);
  await (answer ? answerAsk(writer, ask, answer, "expired") : endRun(writer, run, "aborted", NOT_IN_TIME));
}

/** An answer need not be one of the labels: people may type their own. */
function checkAnswers(questions: Question[], answers: string[][]): void {
  if (answers.length !== questions.length) {
    throw invalid(
      "invalid_answers",
      `answers needs one array for each question: ${questions.length}, not ${answers.length}.`,
    );
  }
  const index = questions.findIndex(({ multiSelect }, at) => !multiSelect && (answers[at]?.length ?? 0) > 1);
  if (index >= 0) throw invalid("invalid_answers", `answers.${index} has several labels, but that question takes one.`);
}
