import type { ToolPart as OpenCodeToolPart, Part } from "@opencode-ai/sdk/v2";
import type { TextPart, ToolPart, Transcript } from "../../transcript.ts";
import type { OpenCodeEvent } from "./server.ts";

interface Said {
  messageId: string;
  part: TextPart;
}

/** Returns a listener that tells the transcript what OpenCode says in one session. */
export function relayParts(transcript: Transcript) {
  const replies = new Set<string>();
  /** The latest text, unless a tool was called after it. */
  let latest: Said | undefined;
  let wasCut = false;
  /** A text that goes on with one that was cut off is shown as more of that one. */
  const continued = new Map<string, Said>();

  function relay(part: Part) {
    if (!replies.has(part.messageID)) return;
    if (part.type === "text" || part.type === "reasoning") {
      const said = { id: part.id, type: part.type, text: part.text };
      if (part.time?.end === undefined) begin(part.messageID, said);
      else end(part.messageID, said);
    } else if (part.type === "step-finish") wasCut = part.reason === "length";
    else if (part.type === "tool") {
      latest = undefined;
      if (part.state.status !== "pending") transcript.tool(part.messageID, toolOf(part));
    }
  }

  function begin(messageId: string, part: TextPart) {
    if (part.type !== "text" || !wasCut || !latest) return transcript.beginText(messageId, part);
    continued.set(part.id, latest);
    transcript.resumeText(latest.messageId, latest.part);
  }

  function end(messageId: string, part: TextPart) {
    const first = continued.get(part.id);
    const whole = first
      ? { ...first, part: { ...first.part, text: first.part.text + part.text } }
      : { messageId, part };
    if (part.type === "text") latest = whole;
    transcript.endText(whole.messageId, whole.part);
  }

  return (event: OpenCodeEvent) => {
    switch (event.type) {
      case "message.updated": {
        const { info } = event.properties;
        // A summary is how OpenCode shortens its own context, not something said to the user.
        if (info.role === "assistant" && !info.summary) replies.add(info.id);
        return;
      }
      case "message.part.updated":
        return relay(event.properties.part);
      case "message.part.delta": {
        const { partID, delta } = event.properties;
        return transcript.delta(continued.get(partID)?.part.id ?? partID, delta);
      }
      case "session.status":
        if (event.properties.status.type === "retry") transcript.discardUnfinished();
    }
  };
}

function toolOf({ id, tool, state }: OpenCodeToolPart): ToolPart {
  const metadata = ("metadata" in state && state.metadata) || {};
  const title = ("title" in state && state.title) || "";
  const common = { id, type: "tool", tool, title, input: state.input } as const;

  if (state.status === "error") return { ...common, status: "failed", output: state.error };
  if (state.status !== "completed") return { ...common, status: "running", output: ifText(metadata.output) ?? "" };
  return { ...common, status: "completed", output: state.output, diff: ifText(metadata.diff) };
}

const ifText = (value: unknown) => (typeof value === "string" ? value : undefined);
