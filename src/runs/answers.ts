import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import { requireRunning } from "../agents/lifecycle.ts";
import type { Agent } from "../agents/store.ts";
import { badGateway, HangarError, invalid } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import type { Question } from "../sandbox/link/protocol.ts";
import { answerAsk, grant, overdueAsks, pendingAsks, reconsiderAsks, refusalOf } from "./asks.ts";
import type { EventLog, Writer } from "./events.ts";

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
export function createAnswers({ db, settings }: Platform, log: EventLog, isolated: boolean) {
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
        await answerAsk(writer, ask, { kind: "permission", allow, message }, allow ? reply : "rejected");
        const details = { reply, permission: ask.permission, patterns: ask.patterns, sessionId: ask.sessionId };
        await audit(writer.tx, actor, allow ? "permission.approved" : "permission.rejected", agent.id, details);
        if (reply !== "always") return;
        await grant(writer, ask.permission, ask.always);
        await reconsiderAsks(writer, { policy: agent.options.permissions ?? {}, isolated });
      });
    },

    /** `answers: null` declines to answer. */
    replyToQuestion(agent: Agent, ref: AskRef, answers: string[][] | null): Promise<void> {
      return log.write(requireRunning(agent).id, async (writer) => {
        const ask = await findPending(writer, ref);
        if (ask?.kind !== "question")
          throw badGateway("question_not_found", `No question "${ref.askId}" is pending. It may have been answered.`);
        if (answers) checkAnswers(ask.questions, answers);
        await answerAsk(writer, ask, { kind: "question", answers }, answers ? "answered" : "rejected");
      });
    },

    async expireAsks(): Promise<void> {
      for (const { id, agentId } of await overdueAsks(db, Date.now() - settings.HANGAR_ASK_SECONDS * 1000)) {
        await log.write(agentId, async (writer) => {
          const ask = await findPending(writer, { askId: id });
          if (ask) await answerAsk(writer, ask, refusalOf(ask, "Nobody answered in time."), "expired");
        });
      }
    },
  };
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
