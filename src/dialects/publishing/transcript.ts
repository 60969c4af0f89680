import type { AgentEvent } from "../../runs/event-types.ts";
import type { Part } from "../../sandbox/link/protocol.ts";

export type Progress =
  | { type: "token"; text: string }
  | { type: "tool_start"; name: string }
  | { type: "tool_end"; name: string; isError: boolean };

/** An app's tools reach the model under the gateway's name, which means nothing to a caller. */
export const toolName = (tool: string) => tool.replace(/^hangar_/, "");

/** Turns a run's events into one growing text, and the starts and ends of its tool calls. */
export function createTranscript() {
  const texts = new Map<string, string>();
  const toolsEnded = new Map<string, boolean>();
  let speaking: string | undefined;

  function* append(partId: string, text: string): Generator<Progress> {
    if (text === "") return;
    yield { type: "token", text: (speaking ?? partId) === partId ? text : `\n\n${text}` };
    speaking = partId;
  }

  function* readPart(part: Part): Generator<Progress> {
    if (part.type === "text") {
      const said = texts.get(part.id) ?? "";
      texts.set(part.id, part.text);
      if (part.text.startsWith(said)) yield* append(part.id, part.text.slice(said.length));
    } else if (part.type === "tool" && !toolsEnded.get(part.id)) {
      const name = toolName(part.tool);
      if (!toolsEnded.has(part.id)) yield { type: "tool_start", name };
      toolsEnded.set(part.id, part.status !== "running");
      if (part.status !== "running") yield { type: "tool_end", name, isError: part.status === "failed" };
    }
  }

  return {
    *read({ type, data }: AgentEvent): Generator<Progress> {
      if (type === "message.part") yield* readPart(data.part);
      else if (type === "message.part.removed") texts.delete(data.partId);
      else if (type === "message.delta" && texts.has(data.partId)) {
        texts.set(data.partId, texts.get(data.partId) + data.text);
        yield* append(data.partId, data.text);
      }
    },
    /** Without what a retried model call took back, which a stream cannot. */
    text: () => [...texts.values()].filter(Boolean).join("\n\n"),
    toolCallCount: () => toolsEnded.size,
  };
}
