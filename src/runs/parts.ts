import type { Part } from "../sandbox/link/protocol.ts";
import type { EventData } from "./event-types.ts";

/* What a run has said and done. The pages and the command run this file too, so it imports only types. */

type Editing = "message.part" | "message.delta" | "message.part.removed";
export type PartEvent = { [Type in Editing]: { type: Type; data: EventData[Type] } }[Editing];
export type ToolPart = Extract<Part, { type: "tool" }>;

/** What an event added, for a reader that cannot take anything back. */
export type Progress =
  { type: "text"; partId: string; text: string } | { type: "tool_start" | "tool_end"; part: ToolPart };

export const BETWEEN_TEXTS = "\n\n";

/** The parts after any event. Whatever it leaves alone keeps its identity, the list included. */
export function applyToParts(parts: Part[], anyEvent: { type: string; data: unknown }): Part[] {
  const { type, data } = anyEvent as PartEvent;
  const indexOf = (partId: string) => parts.findLastIndex(({ id }) => id === partId);
  switch (type) {
    case "message.part": {
      const index = indexOf(data.part.id);
      return index < 0 ? [...parts, data.part] : parts.with(index, data.part);
    }
    case "message.delta": {
      const index = indexOf(data.partId);
      const part = parts[index];
      return part && part.type !== "tool" ? parts.with(index, { ...part, text: part.text + data.text }) : parts;
    }
    case "message.part.removed": {
      const index = indexOf(data.partId);
      return index < 0 ? parts : parts.toSpliced(index, 1);
    }
    default:
      return parts;
  }
}

/** All that was said, also between tool calls. This is a run's answer for every way in. */
export const answerOf = (parts: Part[]) =>
  parts.flatMap((part) => (part.type === "text" && part.text ? [part.text] : [])).join(BETWEEN_TEXTS);

/** What lies between the parts before an event and after it. */
export function progressOf(before: Part[], after: Part[]): Progress[] {
  const index = after.findIndex((part, at) => part !== before[at]);
  const part = after[index];
  if (!part || after.length < before.length) return [];
  const earlier = before[index];
  if (part.type === "tool") return toolProgress(earlier?.type === "tool" ? earlier : undefined, part);

  const said = earlier?.type === "text" ? earlier.text : "";
  const hasGrown = part.type === "text" && part.text.length > said.length && part.text.startsWith(said);
  return hasGrown ? [{ type: "text", partId: part.id, text: part.text.slice(said.length) }] : [];
}

function toolProgress(earlier: ToolPart | undefined, part: ToolPart): Progress[] {
  const progress: Progress[] = earlier ? [] : [{ type: "tool_start", part }];
  const wasRunning = !earlier || earlier.status === "running";
  if (wasRunning && part.status !== "running") progress.push({ type: "tool_end", part });
  return progress;
}
