import type { Answer, AskRequest } from "../../sandbox/link/protocol.ts";
import { clip, clipObject } from "./clip.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";
import type { Run } from "./runner.ts";

export type Asks = ReturnType<typeof createAsks>;

/** Gives the harness its answer. It may fail only when the harness has dropped the ask already. */
type Deliver = (answer: Answer) => Promise<void>;

const MAX_REQUEST_BYTES = 500_000;
const MAX_ITEMS = 100;
const MAX_PATTERNS = 1000;

/** The permission requests and questions that the harness is waiting on. */
export function createAsks(journal: Journal, mask: Mask) {
  const pending = new Map<string, { runId: string; kind: Answer["kind"]; deliver: Deliver; sent?: Answer }>();

  return {
    /** An ask that belongs to no run in progress is refused. */
    raise(run: Run | undefined, askId: string, asked: AskRequest, deliver: Deliver) {
      if (!run || run.stopped.signal.aborted) return void refuse(deliver, asked.kind);
      const request = shown(asked, mask);
      // Shortening a command would have people approve what they have not seen.
      if (isTooLarge(request))
        return void refuse(deliver, asked.kind, "This is too large to review. Do it in smaller steps.");
      pending.set(askId, { runId: run.id, kind: asked.kind, deliver });
      journal.add({ type: "ask", runId: run.id, askId, request });
    },

    /** Answering twice is harmless. */
    async answer(id: string, answer: Answer) {
      const ask = pending.get(id);
      if (!ask || ask.sent) return;
      ask.sent = answer;
      await ask.deliver(answer).catch(() => {});
    },

    /** The harness has closed an ask, answered or not. Returns false if it was granted by anyone but us. */
    closed(id: string, granted: boolean): boolean {
      const ask = pending.get(id);
      if (!ask) return true;
      pending.delete(id);
      if (!ask.sent) journal.add({ type: "ask.withdrawn", runId: ask.runId, askId: id });
      return !granted || (ask.sent?.kind === "permission" ? ask.sent.allow : Boolean(ask.sent?.answers));
    },

    /** A harness may keep an aborted run's asks listed unless they are rejected. */
    async dropAll(runId: string) {
      for (const [id, ask] of pending) {
        if (ask.runId !== runId) continue;
        pending.delete(id);
        if (!ask.sent) await refuse(ask.deliver, ask.kind);
      }
    },
  };
}

const refuse = (deliver: Deliver, kind: Answer["kind"], message?: string) =>
  deliver(kind === "permission" ? { kind, allow: false, message } : { kind, answers: null }).catch(() => {});

function shown(request: AskRequest, mask: Mask): AskRequest {
  if (request.kind === "permission") {
    return {
      kind: "permission",
      permission: request.permission.slice(0, 200),
      patterns: request.patterns.map(mask.apply),
      always: request.always.map(mask.apply),
      metadata: clipObject(request.metadata, mask),
    };
  }
  const text = (given: string) => clip(mask.apply(given));
  const questions = request.questions.map(({ question, header, options, multiSelect }) => ({
    question: text(question),
    header: text(header),
    options: options.map(({ label, description }) => ({ label: text(label), description: text(description) })),
    multiSelect,
  }));
  return { kind: "question", questions };
}

function isTooLarge(request: AskRequest): boolean {
  if (request.kind === "question" && request.questions.length > MAX_ITEMS) return true;
  if (request.kind === "permission" && Math.max(request.patterns.length, request.always.length) > MAX_PATTERNS)
    return true;
  return JSON.stringify(request).length > MAX_REQUEST_BYTES;
}
