import type { Message, Part as OpenCodePart, ToolPart } from "@opencode-ai/sdk/v2";
import type { Part } from "../../sandbox/link/protocol.ts";
import { CALL_STAMP } from "../../sandbox/link/stamp.ts";
import { clip, clipObject } from "./clip.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";

export type Transcript = ReturnType<typeof createTranscript>;

const DELTA_INTERVAL_MS = 40;
const PROGRESS_INTERVAL_MS = 500;
const MAX_PROGRESS = 4096;
const MAX_TEXT = 500_000;

/** Turns what OpenCode says of one run's replies into reports: masked, bounded in size, and not too often. */
export function createTranscript(runId: string, journal: Journal, mask: Mask) {
  const replies = new Set<string>();
  const streaming = new Map<string, { messageId: string; unsent: string }>();
  const tools = new Map<string, { latest: ToolPart; sent: string }>();
  const deltas = throttle(DELTA_INTERVAL_MS, sendDeltas);
  const progress = throttle(PROGRESS_INTERVAL_MS, () => {
    if (!journal.isCrowded()) for (const { latest } of tools.values()) sendTool(latest);
  });

  function sendDeltas() {
    if (journal.isCrowded()) return;
    for (const [partId, stream] of streaming) {
      const [text, held] = mask.split(stream.unsent);
      stream.unsent = held;
      if (text) journal.add({ type: "delta", runId, messageId: stream.messageId, partId, text: clip(text, MAX_TEXT) });
    }
  }

  function sendTool(latest: ToolPart) {
    const part = describeTool(latest, mask);
    const sent = JSON.stringify(part);
    if (tools.get(part.id)?.sent !== sent) journal.add({ type: "part", runId, messageId: latest.messageID, part });
    if (latest.state.status === "running") tools.set(part.id, { latest, sent });
    else tools.delete(part.id);
  }

  return {
    message(message: Message) {
      // A summary is how OpenCode shortens its own context, not something said to the user.
      if (message.role === "assistant" && !message.summary) replies.add(message.id);
    },

    part(part: OpenCodePart) {
      const { id, messageID: messageId } = part;
      if (!replies.has(messageId)) return;
      if (part.type === "text" || part.type === "reasoning") {
        const whole = part.time?.end !== undefined;
        if (!whole && streaming.has(id)) return;
        if (whole) sendDeltas();
        if (whole) streaming.delete(id);
        else streaming.set(id, { messageId, unsent: part.text });
        const text = whole ? clip(mask.apply(part.text), MAX_TEXT) : "";
        journal.add({ type: "part", runId, messageId, part: { id, type: part.type, text } });
      } else if (part.type === "tool" && part.state.status !== "pending") {
        const running = part.state.status === "running" && tools.get(id);
        if (!running) return sendTool(part);
        running.latest = part;
        progress.request();
      }
    },

    delta(partId: string, text: string) {
      const stream = streaming.get(partId);
      if (!stream) return;
      stream.unsent += text;
      deltas.request();
    },

    /** A retried model call starts its text over, in a new part. */
    discardUnfinished() {
      for (const [partId, { messageId }] of streaming) journal.add({ type: "part.removed", runId, messageId, partId });
      streaming.clear();
    },

    close() {
      sendDeltas();
      deltas.cancel();
      progress.cancel();
    },
  };
}

function describeTool({ id, tool, state }: ToolPart, mask: Mask): Part {
  const metadata = ("metadata" in state && state.metadata) || {};
  const title = clip(mask.apply(("title" in state && state.title) || ""), 1000);
  const { [CALL_STAMP]: _, ...input } = state.input;
  const common = { id, type: "tool", tool: tool.slice(0, 200), title, input: clipObject(input, mask) } as const;

  if (state.status === "error") return { ...common, status: "failed", output: clip(mask.apply(state.error)) };
  if (state.status !== "completed") {
    const [output] = mask.split(typeof metadata.output === "string" ? metadata.output : "");
    return { ...common, status: "running", output: output.slice(-MAX_PROGRESS).toWellFormed() };
  }
  const diff = typeof metadata.diff === "string" ? clip(mask.apply(metadata.diff)) : undefined;
  return { ...common, status: "completed", output: clip(mask.apply(state.output)), diff };
}

/** Runs `task` at once if it has not run lately, and otherwise once when the interval is over. */
function throttle(ms: number, task: () => void) {
  let timer: NodeJS.Timeout | undefined;
  let wanted = false;
  function run() {
    wanted = false;
    task();
    timer = setTimeout(() => (wanted ? run() : (timer = undefined)), ms);
  }
  return {
    request: () => void (timer ? (wanted = true) : run()),
    cancel: () => clearTimeout(timer),
  };
}
