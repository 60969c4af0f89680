import type { PermissionRequest, QuestionRequest } from "@opencode-ai/sdk/v2";
import type { Answer, AskRequest } from "../../sandbox/link/protocol.ts";
import { clip, clipObject } from "./clip.ts";
import type { OpenCode } from "./harnesses/opencode/server.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";
import { places } from "./places.ts";

const MAX_REQUEST_BYTES = 500_000;
const MAX_ITEMS = 100;
const MAX_PATTERNS = 1000;

/** The permission requests and questions that OpenCode is waiting on. */
export function createAsks(opencode: OpenCode, journal: Journal, mask: Mask) {
  const pending = new Map<string, { runId: string; kind: Answer["kind"]; sent?: Answer }>();

  async function send(id: string, answer: Answer): Promise<void> {
    if (answer.kind === "permission") {
      const { allow, message } = answer;
      await opencode.call("POST", `/permission/${id}/reply`, { reply: allow ? "once" : "reject", message });
    } else if (answer.answers) await opencode.call("POST", `/question/${id}/reply`, { answers: answer.answers });
    else await opencode.call("POST", `/question/${id}/reject`, {});
  }

  /** It fails only when OpenCode has dropped the ask already. */
  const refuse = (id: string, kind: Answer["kind"], message?: string) =>
    send(id, kind === "permission" ? { kind, allow: false, message } : { kind, answers: null }).catch(() => {});

  function raise(runId: string | undefined, askId: string, request: AskRequest) {
    if (!runId) return void refuse(askId, request.kind);
    // Shortening a command would have people approve what they have not seen.
    if (isTooLarge(request))
      return void refuse(askId, request.kind, "This is too large to review. Do it in smaller steps.");
    pending.set(askId, { runId, kind: request.kind });
    journal.add({ type: "ask", runId, askId, request });
  }

  return {
    permission(runId: string | undefined, { id, permission, patterns, always, metadata }: PermissionRequest) {
      const shown = (pattern: string) => mask.apply(permission === "bash" ? pattern : fromWorkspace(pattern));
      raise(runId, id, {
        kind: "permission",
        permission: permission.slice(0, 200),
        patterns: patterns.map(shown),
        always: always.map(shown),
        metadata: clipObject(metadata, mask),
      });
    },

    question(runId: string | undefined, request: QuestionRequest) {
      const shown = (text: string) => clip(mask.apply(text));
      const questions = request.questions.map(({ question, header, options, multiple }) => ({
        question: shown(question),
        header: shown(header),
        options: options.map(({ label, description }) => ({ label: shown(label), description: shown(description) })),
        multiSelect: multiple ?? false,
      }));
      raise(runId, request.id, { kind: "question", questions });
    },

    /** Answering twice is harmless. */
    async answer(id: string, answer: Answer) {
      const ask = pending.get(id);
      if (!ask || ask.sent) return;
      ask.sent = answer;
      await send(id, answer).catch(() => {});
    },

    /** OpenCode has closed an ask. Returns false if it was granted by anyone but us. */
    closed(id: string, granted: boolean): boolean {
      const ask = pending.get(id);
      if (!ask) return true;
      pending.delete(id);
      // Rejecting one permission makes OpenCode reject the session's others.
      if (!ask.sent) journal.add({ type: "ask.withdrawn", runId: ask.runId, askId: id });
      return !granted || (ask.sent?.kind === "permission" ? ask.sent.allow : Boolean(ask.sent?.answers));
    },

    /** OpenCode keeps an aborted run's asks listed unless they are rejected. */
    async dropAll(runId: string) {
      for (const [id, ask] of pending) {
        if (ask.runId !== runId) continue;
        pending.delete(id);
        if (!ask.sent) await refuse(id, ask.kind);
      }
    },
  };
}

function isTooLarge(request: AskRequest): boolean {
  if (request.kind === "question" && request.questions.length > MAX_ITEMS) return true;
  if (request.kind === "permission" && Math.max(request.patterns.length, request.always.length) > MAX_PATTERNS)
    return true;
  return JSON.stringify(request).length > MAX_REQUEST_BYTES;
}

/** OpenCode names files from the repository's root, or from `/` where there is none. Policies name them one way. */
function fromWorkspace(pattern: string): string {
  const prefix = `${places.workspace.slice(1)}/`;
  return pattern.startsWith(prefix) ? pattern.slice(prefix.length) : pattern;
}
