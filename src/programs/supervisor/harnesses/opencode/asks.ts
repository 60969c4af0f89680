import type { PermissionRequest, QuestionRequest } from "@opencode-ai/sdk/v2";
import type { Answer, AskRequest } from "../../../../sandbox/link/protocol.ts";
import type { Asks } from "../../asks.ts";
import { places } from "../../places.ts";
import type { Run } from "../../runner.ts";
import { guardEdits } from "./edits.ts";
import type { OpenCode, OpenCodeEvent } from "./server.ts";

/** Returns a listener that makes OpenCode's permission requests and questions our asks, and sends it the answers. */
export function relayAsks(opencode: OpenCode, asks: Asks, say: (text: string) => void) {
  const edits = guardEdits(say);

  async function send(id: string, answer: Answer): Promise<void> {
    if (answer.kind === "permission") {
      const { allow, message } = answer;
      await opencode.call("POST", `/permission/${id}/reply`, { reply: allow ? "once" : "reject", message });
    } else if (answer.answers) await opencode.call("POST", `/question/${id}/reply`, { answers: answer.answers });
    else await opencode.call("POST", `/question/${id}/reject`, {});
  }

  return (event: OpenCodeEvent, run: Run | undefined) => {
    const raise = (id: string, request: AskRequest) => asks.raise(run, id, request, (answer) => send(id, answer));
    function close(id: string, granted: boolean) {
      if (asks.closed(id, granted)) return;
      run?.stopped.abort("Something inside the sandbox answered an ask that only Hangar may answer.");
    }

    switch (event.type) {
      case "permission.asked": {
        const { id } = event.properties;
        const message = edits.check(event.properties);
        if (!message) return raise(id, permissionOf(event.properties));
        return void send(id, { kind: "permission", allow: false, message }).catch(() => {});
      }
      case "message.part.updated":
        return edits.finish(event.properties.part);
      case "question.asked":
        return raise(event.properties.id, questionsOf(event.properties));
      // Also unanswered: rejecting one permission makes OpenCode reject the session's others.
      case "permission.replied":
        return close(event.properties.requestID, event.properties.reply !== "reject");
      case "question.replied":
      case "question.rejected":
        return close(event.properties.requestID, event.type === "question.replied");
    }
  };
}

function permissionOf({ permission, patterns, always, metadata }: PermissionRequest): AskRequest {
  const named = (pattern: string) => (permission === "bash" ? pattern : fromWorkspace(pattern));
  return { kind: "permission", permission, patterns: patterns.map(named), always: always.map(named), metadata };
}

function questionsOf(request: QuestionRequest): AskRequest {
  const questions = request.questions.map(({ question, header, options, multiple = false }) => ({
    question,
    header,
    options,
    multiSelect: multiple,
  }));
  return { kind: "question", questions };
}

/** OpenCode names files from the repository's root, or from `/` where there is none. Policies name them one way. */
function fromWorkspace(pattern: string): string {
  const prefix = `${places.workspace.slice(1)}/`;
  return pattern.startsWith(prefix) ? pattern.slice(prefix.length) : pattern;
}
