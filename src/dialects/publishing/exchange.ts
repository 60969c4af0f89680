import type { Actor } from "../../accounts/access.ts";
import type { Agent } from "../../agents/store.ts";
import { HangarError } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import type { AgentEvent } from "../../runs/event-types.ts";
import { eventBeforeRun } from "../../runs/events.ts";
import { titleFrom } from "../../runs/sessions.ts";
import type { Run } from "../../runs/store.ts";
import { totalUsage } from "../../runs/usage.ts";
import type { Question } from "../../sandbox/link/protocol.ts";
import { refuseAsk } from "./asks.ts";
import type { Parts } from "./parts.ts";
import { tokenTotals } from "./plans.ts";
import {
  claimSession,
  fingerprintOf,
  recordHistory,
  registerRun,
  requireOwnSession,
  retell,
  type Turn,
} from "./sessions.ts";
import { createTranscript, type Progress } from "./transcript.ts";

export interface Message {
  target: string;
  text: string;
  context?: string | undefined;
  sessionId?: string | undefined;
  /** From a caller that keeps the conversation itself. The answer follows from it, whatever `sessionId` has heard. */
  history?: Turn[] | undefined;
  /** The end user, for a workspace or credentials of their own. */
  user?: string | undefined;
  /** Where an anonymous caller is. A history that someone else sends never leads to their session. */
  address?: string | undefined;
  canAnswer?: boolean | undefined;
}

export interface Answer {
  type: "done";
  text: string;
  inputTokens: number;
  outputTokens: number;
  cost: number | null;
  toolCallCount: number;
}

export type Step = Progress | { type: "question"; questionId: string; questions: Question[] } | Answer;
export type Exchange = Awaited<ReturnType<typeof beginExchange>>;

export const CALLER_GONE = "The caller disconnected.";

export class RunFailed extends HangarError {
  constructor(readonly reason: string) {
    super(500, "agent_failed", "Agent execution failed", { details: [reason] });
  }
}

/**
 * Stores a message as a run, for a caller who waits for the answer: every published surface is a dialect of this.
 * `actor.via` owns the session. The run is aborted if `signal` fires, and `steps` throws if the run does not succeed.
 */
export async function beginExchange(parts: Parts, actor: Actor, message: Message, signal: AbortSignal) {
  const { db, runs } = parts;
  const { text, history, user, address } = message;
  const fingerprint = (turns: Turn[]) => fingerprintOf([actor.via, message.target, user, address], turns);

  if (message.sessionId !== undefined) await requireOwnSession(db, actor.via, message.sessionId);
  const known = history?.length ? await claimSession(db, fingerprint(history), message.sessionId) : message.sessionId;
  const context = (history?.length && !known ? retell(history) : "") + (message.context ?? "") || undefined;
  const { agent, run } = await storeRun(parts, actor, { ...message, sessionId: known, context });

  let ended = false;
  const abort = () => {
    if (ended) return;
    const warn = (err: unknown) => parts.log.warn({ err }, "could not abort a run");
    runs.endRun(agent.id, run.id, "aborted", CALLER_GONE).catch(warn);
  };
  if (signal.aborted) abort();
  else signal.addEventListener("abort", abort);

  async function* steps(): AsyncGenerator<Step> {
    for await (const step of follow(parts, actor, { agent, run, canAnswer: message.canAnswer }, signal)) {
      ended = step.type === "done";
      // Not for a session that was only named: it has heard more than this history.
      if (step.type === "done" && history && (history.length > 0 || !known)) {
        const turns: Turn[] = [...history, { role: "user", content: text }, { role: "assistant", content: step.text }];
        await recordHistory(db, run.sessionId, fingerprint(turns));
      }
      yield step;
    }
  }
  return { runId: run.id, sessionId: run.sessionId, model: agent.model, steps: steps() };
}

/** For a caller that wants the answer alone. */
export async function answerOf({ steps }: Exchange, onStep?: (step: Step) => unknown): Promise<Answer> {
  for await (const step of steps) {
    if (step.type === "done") return step;
    await onStep?.(step);
  }
  throw new RunFailed("The run gave no answer.");
}

async function storeRun({ db, apps }: Parts, actor: Actor, { target, text, context, user, sessionId: known }: Message) {
  const { sessionId } = await apps.session(actor, { target, user, sessionId: known, title: titleFrom(text) });
  const runId = newId("run");
  await registerRun(db, actor.via, sessionId, runId);
  return apps.send(actor, { target, user, sessionId, runId, text, context });
}

async function* follow(
  parts: Parts,
  actor: Actor,
  { agent, run, canAnswer }: { agent: Agent; run: Run; canAnswer: boolean | undefined },
  signal: AbortSignal,
): AsyncGenerator<Step> {
  const { db, runs, settings } = parts;
  const transcript = createTranscript();
  const deadlines: NodeJS.Timeout[] = [];
  try {
    for await (const batch of runs.feeds.follow(agent.id, await eventBeforeRun(db, agent.id, run.id), signal)) {
      for (const { json } of batch.filter(({ runId }) => runId === run.id)) {
        const event: AgentEvent = JSON.parse(json);
        yield* transcript.read(event);
        if (event.type === "ask.raised") {
          const { ask } = event.data;
          const refuse = () => refuseAsk(parts, actor, agent, ask);
          if (ask.kind === "question" && canAnswer) {
            deadlines.push(setTimeout(() => refuse().catch(() => {}), settings.HANGAR_CHANNEL_ASK_SECONDS * 1000));
            yield { type: "question", questionId: ask.id, questions: ask.questions };
          } else await refuse();
        }
        if (event.type !== "run.finished") continue;
        if (event.data.status !== "succeeded") throw new RunFailed(event.data.error ?? "The run was aborted.");
        const spent = await totalUsage(db, actor.organizationId, { runId: run.id });
        const counts = { ...tokenTotals(spent), cost: spent.cost, toolCallCount: transcript.toolCallCount() };
        return yield { type: "done", text: transcript.text(), ...counts };
      }
    }
  } finally {
    deadlines.forEach(clearTimeout);
  }
  throw new RunFailed(signal.aborted ? CALLER_GONE : "The server is shutting down, or the agent was deleted.");
}
