import type { ToolPart as OpenCodeToolPart, Part } from "@opencode-ai/sdk/v2";
import type { ToolPart, Transcript } from "../../transcript.ts";
import type { OpenCodeEvent } from "./server.ts";

/** Returns a listener that tells the transcript what OpenCode says in one session. */
export function relayParts(transcript: Transcript) {
  const replies = new Set<string>();

  function relay(part: Part) {
    if (!replies.has(part.messageID)) return;
    if (part.type === "text" || part.type === "reasoning") {
      const tell = part.time?.end === undefined ? transcript.beginText : transcript.endText;
      tell(part.messageID, { id: part.id, type: part.type, text: part.text });
    } else if (part.type === "tool" && part.state.status !== "pending") transcript.tool(part.messageID, toolOf(part));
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
      case "message.part.delta":
        return transcript.delta(event.properties.partID, event.properties.delta);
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
