import type { Part } from "../../sandbox/link/protocol.ts";
import { CALL_STAMP } from "../../sandbox/link/stamp.ts";
import { clip, clipObject } from "./clip.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";

export type Transcript = ReturnType<typeof createTranscript>;

export type TextPart = Exclude<Part, { type: "tool" }>;
export type ToolPart = Extract<Part, { type: "tool" }>;

const DELTA_INTERVAL_MS = 40;
const PROGRESS_INTERVAL_MS = 500;
const MAX_PROGRESS = 4096;
const MAX_TEXT = 500_000;

/** Turns what the harness says of one run's replies into reports: masked, bounded in size, and not too often. */
export function createTranscript(runId: string, journal: Journal, mask: Mask) {
  const streaming = new Map<string, { messageId: string; unsent: string; resumes?: TextPart }>();
  const tools = new Map<string, { messageId: string; latest: ToolPart; sent: string }>();
  const deltas = throttle(DELTA_INTERVAL_MS, sendDeltas);
  const progress = throttle(PROGRESS_INTERVAL_MS, () => {
    if (!journal.isCrowded()) for (const { messageId, latest } of tools.values()) sendTool(messageId, latest);
  });

  function sendDeltas() {
    if (journal.isCrowded()) return;
    for (const [partId, stream] of streaming) {
      const [text, held] = mask.split(stream.unsent);
      stream.unsent = held;
      if (text) journal.add({ type: "delta", runId, messageId: stream.messageId, partId, text: clip(text, MAX_TEXT) });
    }
  }

  function sendText(messageId: string, { id, type, text }: TextPart) {
    journal.add({ type: "part", runId, messageId, part: { id, type, text: clip(mask.apply(text), MAX_TEXT) } });
  }

  function sendTool(messageId: string, latest: ToolPart) {
    const part = describeTool(latest, mask);
    const sent = JSON.stringify(part);
    if (tools.get(part.id)?.sent !== sent) journal.add({ type: "part", runId, messageId, part });
    if (latest.status === "running") tools.set(part.id, { messageId, latest, sent });
    else tools.delete(part.id);
  }

  return {
    /** Text that will go on in deltas. */
    beginText(messageId: string, { id, type, text }: TextPart) {
      if (streaming.has(id)) return;
      streaming.set(id, { messageId, unsent: text });
      journal.add({ type: "part", runId, messageId, part: { id, type, text: "" } });
    },

    /** Text that had ended, and now goes on in deltas. */
    resumeText(messageId: string, part: TextPart) {
      if (!streaming.has(part.id)) streaming.set(part.id, { messageId, unsent: "", resumes: part });
    },

    /** The whole text, which takes the place of its deltas. */
    endText(messageId: string, part: TextPart) {
      sendDeltas();
      streaming.delete(part.id);
      sendText(messageId, part);
    },

    /** A tool call as it now stands, with all of its output so far. */
    tool(messageId: string, part: ToolPart) {
      const running = part.status === "running" && tools.get(part.id);
      if (!running) return sendTool(messageId, part);
      running.latest = part;
      progress.request();
    },

    hasRunningTool: () => tools.size > 0,

    delta(partId: string, text: string) {
      const stream = streaming.get(partId);
      if (!stream) return;
      stream.unsent += text;
      deltas.request();
    },

    /** A retried model call starts its text over, in a new part. */
    discardUnfinished() {
      for (const [partId, { messageId, resumes }] of streaming) {
        if (resumes) sendText(messageId, resumes);
        else journal.add({ type: "part.removed", runId, messageId, partId });
      }
      streaming.clear();
    },

    close() {
      sendDeltas();
      deltas.cancel();
      progress.cancel();
    },
  };
}

function describeTool({ id, tool, status, title, input: stamped, output, diff }: ToolPart, mask: Mask): ToolPart {
  const { [CALL_STAMP]: _, ...input } = stamped;
  return {
    id,
    type: "tool",
    tool: tool.slice(0, 200),
    title: clip(mask.apply(title), 1000),
    input: clipObject(input, mask),
    status,
    output: status === "running" ? latestOutput(output, mask) : clip(mask.apply(output)),
    diff: diff === undefined ? undefined : clip(mask.apply(diff)),
  };
}

function latestOutput(output: string, mask: Mask): string {
  const [safe] = mask.split(output);
  return safe.slice(-MAX_PROGRESS).toWellFormed();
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
