import { getAgent } from "../../agents/store.ts";
import { askForConsent } from "../../catalog/tools/wanted-consents.ts";
import { HangarError } from "../../platform/errors.ts";
import { ASK_NOBODY } from "../../runs/ask-policy.ts";
import { markShown } from "../../runs/asks.ts";
import { nameOf } from "../../runs/end-users.ts";
import { claimSession, fingerprintOf, recordHistory, retell, type Said } from "../../runs/histories.ts";
import { answerOf, BETWEEN_TEXTS, type Progress } from "../../runs/parts.ts";
import { CALLER_GONE } from "../../runs/runs.ts";
import type { Run } from "../../runs/store.ts";
import type { Submission } from "../../runs/submit.ts";
import { totalUsage } from "../../runs/usage.ts";
import { CUT_AT_LIMIT } from "../../sandbox/link/model-calls.ts";
import type { Question } from "../../sandbox/link/protocol.ts";
import type { Services } from "../services.ts";
import { tokenTotals } from "./plans.ts";
import { toolName } from "./tool-name.ts";
import { getNamedSession, secretForVisitor, withSecret } from "./visitors.ts";

export type ExchangeParts = Pick<Services, "db" | "runs" | "apps" | "tools">;

export interface Message extends Pick<Submission, "actor" | "endUser" | "origin" | "text" | "context"> {
  target: string;
  /** As an earlier exchange gave it to the same credential. */
  sessionId?: string | undefined;
  /** From a caller that keeps the conversation itself. The answer follows from it, whatever `sessionId` has heard. */
  history?: Said[] | undefined;
  /** Where an anonymous caller is. A history that someone else sends never leads to their session. */
  address?: string | undefined;
  /** A visitor asks that their session take a secret to continue. */
  private?: boolean | undefined;
  /** The caller shows questions. No caller may approve anything. */
  canAnswer?: boolean | undefined;
  /** The caller has a way to say that an answer was cut off. */
  takesCutAnswer?: boolean;
}

export interface Answer {
  type: "done";
  text: string;
  inputTokens: number;
  outputTokens: number;
  cost: number | null;
  toolCallCount: number;
  /** The run failed, as its model kept reaching its output limit. Only a caller that `takesCutAnswer` gets this. */
  isCut: boolean;
}

export type Step =
  | { type: "token"; text: string }
  | { type: "tool_start"; name: string }
  | { type: "tool_end"; name: string; isError: boolean }
  | { type: "question"; questionId: string; questions: Question[] }
  | Answer;

export type Exchange = Awaited<ReturnType<typeof beginExchange>>;

export class RunFailed extends HangarError {
  constructor(readonly reason: string) {
    super(500, "agent_failed", "Agent execution failed", { details: [reason] });
  }
}

/**
 * What the published ways in share: a caller who waits on a connection, and the steps that each words in its own way.
 * The run is aborted if `connection` fires, and `steps` throws if the run does not succeed.
 */
export async function beginExchange(parts: ExchangeParts, message: Message, connection: AbortSignal) {
  const { db, runs, apps } = parts;
  const { actor, endUser, origin, target, text, history } = message;

  const named = message.sessionId === undefined ? undefined : await getNamedSession(db, actor, message.sessionId);
  // A history finds a private session only for a caller who then takes it over.
  const isPrivate = message.private || named?.secret !== undefined;
  const scope = [actor.via, target, endUser && nameOf(endUser), message.address, ...(isPrivate ? ["private"] : [])];
  const sessionId = history?.length ? await claimSession(db, fingerprintOf(scope, history), named?.id) : named?.id;
  const visitor = endUser ? undefined : secretForVisitor(named, sessionId, isPrivate);
  const retold = history?.length && sessionId === undefined ? retell(history) : "";
  const run = await runs.submit({
    to: apps.recipient(target),
    actor,
    endUser,
    origin,
    asks: message.canAnswer ? { ...ASK_NOBODY, question: "sender" } : ASK_NOBODY,
    session: sessionId === undefined ? undefined : { id: sessionId },
    text,
    context: retold + (message.context ?? "") || undefined,
    connection,
    alongside: visitor?.keep,
  });

  async function* steps(): AsyncGenerator<Step> {
    const answer = yield* stepsOf(parts, message, run, connection);
    // Not for a session that was only named: it has heard more than this history.
    if (history && (history.length > 0 || sessionId === undefined)) {
      // With its consent links, which no member can read. So their copy never finds a visitor who has a grant.
      const longer: Said[] = [...history, { role: "user", content: text }, { role: "assistant", content: answer.text }];
      await recordHistory(db, run.sessionId, fingerprintOf(scope, longer));
    }
    yield answer;
  }
  const { model } = await getAgent(db, actor.organizationId, run.agentId);
  return {
    runId: run.id,
    sessionId: withSecret(run.sessionId, visitor?.secret ?? named?.secret),
    model,
    steps: steps(),
  };
}

/** For a caller that takes no stream. */
export async function lastStepOf({ steps }: Exchange, onStep?: (step: Step) => unknown): Promise<Answer> {
  for await (const step of steps) {
    if (step.type === "done") return step;
    await onStep?.(step);
  }
  throw new RunFailed("The run gave no answer.");
}

async function* stepsOf(
  { db, runs, tools }: ExchangeParts,
  { actor: { organizationId }, canAnswer, takesCutAnswer }: Message,
  run: Run,
  connection: AbortSignal,
): AsyncGenerator<Step, Answer> {
  const stepOf = createStepper();
  for await (const { event, parts, progress } of runs.follow(run, connection)) {
    yield* progress.map(stepOf);
    if (event.type === "ask.raised" && event.data.ask.kind === "question" && canAnswer) {
      await markShown(db, run);
      yield { type: "question", questionId: event.data.ask.id, questions: event.data.ask.questions };
    }
    if (event.type !== "run.finished") continue;
    const isCut = Boolean(takesCutAnswer && event.data.error?.startsWith(CUT_AT_LIMIT));
    if (event.data.status !== "succeeded" && !isCut) throw new RunFailed(event.data.error ?? "The run was aborted.");

    const consent = askForConsent(await tools.consentsFor(organizationId, run));
    if (consent) yield stepOf({ type: "text", partId: "consent", text: consent });
    const spent = await totalUsage(db, organizationId, { runId: run.id });
    return {
      type: "done",
      text: [answerOf(parts), consent].filter(Boolean).join(BETWEEN_TEXTS),
      ...tokenTotals(spent),
      cost: spent.cost,
      toolCallCount: parts.filter(({ type }) => type === "tool").length,
      isCut,
    };
  }
  throw new RunFailed(connection.aborted ? CALLER_GONE : "The server is shutting down, or the agent was deleted.");
}

/** The tokens add up to the answer, but for what a retried model call took back, which a stream cannot. */
function createStepper() {
  let speaking: string | undefined;
  return (progress: Progress): Step => {
    if (progress.type === "text") {
      const gap = speaking === undefined || speaking === progress.partId ? "" : BETWEEN_TEXTS;
      speaking = progress.partId;
      return { type: "token", text: gap + progress.text };
    }
    const name = toolName(progress.part.tool);
    if (progress.type === "tool_start") return { type: "tool_start", name };
    return { type: "tool_end", name, isError: progress.part.status === "failed" };
  };
}
