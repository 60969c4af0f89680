import type { Actor } from "../../accounts/access.ts";
import { getAgent } from "../../agents/store.ts";
import { notFound } from "../../platform/errors.ts";
import type { Services } from "../services.ts";
import { getNamedSession } from "./visitors.ts";

interface Answering {
  sessionId: string;
  questionId: string;
  answers: string[][] | null;
}

/** There is no such way to approve a permission. */
export async function answerQuestion({ db, runs }: Pick<Services, "db" | "runs">, actor: Actor, answering: Answering) {
  const { questionId, answers } = answering;
  const { id: sessionId, agentId } = await getNamedSession(db, actor, answering.sessionId);
  const agent = await getAgent(db, actor.organizationId, agentId);
  await runs.replyToQuestion(actor, agent, { askId: questionId, sessionId }, answers).catch((error) => {
    throw error.code === "question_not_found" ? notFound("question", questionId) : error;
  });
}
