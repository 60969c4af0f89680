import { BETWEEN_TEXTS } from "../../../runs/parts.ts";
import type { Part } from "../../../sandbox/link/protocol.ts";
import type { DebugMode } from "./store.ts";

export type StreamMode = "tokens" | "messages";
export type Text = { type: "text"; content: string };
export type Thought = { type: "thought"; content: string };
export type Piece = { output: Text[] } | { debug: Thought[] };

export const asOutput = (content: string): Text[] => (content ? [{ type: "text", content }] : []);

function thoughtOf(part: Part, mode: DebugMode | null): Thought[] {
  if (mode === null || part.type === "text") return [];
  if (part.type !== "tool")
    return mode !== "function-call" && part.text ? [{ type: "thought", content: part.text }] : [];
  const content = `Called ${part.tool.replace(/^hangar_/, "")} with ${JSON.stringify(part.input)} (${part.status}).`;
  return mode === "thoughts" ? [] : [{ type: "thought", content }];
}

export const thoughtsIn = (parts: Part[], mode: DebugMode | null) => parts.flatMap((part) => thoughtOf(part, mode));

/** Turns the growing parts of a run into the pieces of a stream. Each call gives what is new since the last. */
export function createNarrator(mode: StreamMode, debugMode: DebugMode | null) {
  const told = new Map<string, number>();
  let hasSpoken = false;

  function tell(part: Part, isWhole: boolean): Piece[] {
    const before = told.get(part.id);
    if (part.type === "text" && mode === "tokens") {
      const added = part.text.slice(before);
      if (!added) return [];
      const gap = hasSpoken && before === undefined ? BETWEEN_TEXTS : "";
      told.set(part.id, part.text.length);
      hasSpoken = true;
      return [{ output: asOutput(gap + added) }];
    }
    if (before !== undefined || !isWhole) return [];
    told.set(part.id, 0);
    if (part.type === "text") return part.text ? [{ output: asOutput(part.text) }] : [];
    return thoughtOf(part, debugMode).map((thought) => ({ debug: [thought] }));
  }

  /** The first `whole` parts have stopped growing. A tool call is told once it has its result. */
  return (parts: Part[], whole: number): Piece[] =>
    parts.flatMap((part, at) => tell(part, part.type === "tool" ? part.status !== "running" : at < whole));
}
