import type { Actor } from "../../accounts/access.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import { HangarError, notFound } from "../../platform/errors.ts";
import type { PublicAsk } from "../../runs/asks.ts";
import { holderOfSession } from "../../runs/transfer.ts";
import type { Parts } from "./parts.ts";
import { requireOwnSession } from "./sessions.ts";

const NO_APPROVAL =
  "This needs an approval, which nobody can give in this conversation. Tell the user that it was not done, and why.";
const NO_ANSWER = "(No answer: nobody can answer this form. If you need to know, ask in your reply.)";

/** Lets a run go on, and gives its model a reason to pass on. */
export async function refuseAsk({ runs }: Parts, actor: Actor, agent: Agent, ask: PublicAsk): Promise<void> {
  const ref = { askId: ask.id };
  try {
    if (ask.kind === "question")
      await runs.replyToQuestion(
        agent,
        ref,
        ask.questions.map(() => [NO_ANSWER]),
      );
    else await runs.replyToPermission(actor, agent, ref, { reply: "reject", message: NO_APPROVAL });
  } catch (error) {
    // It has been answered already, or its run has ended.
    if (!(error instanceof HangarError)) throw error;
  }
}

interface Answering {
  sessionId: string;
  questionId: string;
  answers: string[][] | null;
}

/** There is no such way to approve a permission. */
export async function answerQuestion({ db, runs }: Parts, actor: Actor, answering: Answering): Promise<void> {
  const { sessionId, questionId, answers } = answering;
  await requireOwnSession(db, actor.via, sessionId);
  const agent = await getAgent(
    db,
    actor.organizationId,
    String(await holderOfSession(db, actor.organizationId, sessionId)),
  );
  await runs.replyToQuestion(agent, { askId: questionId, sessionId }, answers).catch((error) => {
    throw error.code === "question_not_found" ? notFound("question", questionId) : error;
  });
}
