import type { AgentEvent, Part } from "../client/index.ts";
import { answerOf, applyToParts, progressOf, type ToolPart } from "../runs/parts.ts";
import { note, printable, write as toStdout } from "./output.ts";

const MAX_SUMMARY = 160;

function summaryOf({ tool, title, input }: ToolPart): string | undefined {
  const subject = [input.command, input.filePath, input.pattern, input.url, input.description, title].find(
    (text) => typeof text === "string" && text,
  );
  return subject ? `${tool}: ${String(subject).replace(/\s+/g, " ").slice(0, MAX_SUMMARY)}` : undefined;
}

/** Prints a run as it happens: what the agent says on stdout, and what it does on stderr. */
export function createTranscript({ wordsToStderr = false } = {}) {
  const write = wordsToStderr ? (text: string) => void process.stderr.write(printable(text)) : toStdout;
  let parts: Part[] = [];
  const announced = new Set<string>();
  /** The part whose last line is unfinished. */
  let open: string | undefined;

  function endLine(): void {
    if (open) write("\n");
    open = undefined;
  }

  function say(partId: string, text: string): void {
    if (open !== partId) endLine();
    write(text);
    open = text.endsWith("\n") ? undefined : partId;
  }

  function announce(key: string, line: string): void {
    if (announced.has(key)) return;
    announced.add(key);
    endLine();
    note(line);
  }

  function see(part: ToolPart): void {
    // A call's input may still be on its way.
    const summary = summaryOf(part) ?? (part.status === "running" ? undefined : part.tool);
    if (summary) announce(part.id, `› ${summary}`);
    if (part.status === "failed") announce(`${part.id} failed`, `  failed: ${part.output.slice(0, MAX_SUMMARY)}`);
  }

  return {
    endLine,
    print(event: AgentEvent): void {
      const { type, data } = event;
      const before = parts;
      parts = applyToParts(before, event);
      for (const added of progressOf(before, parts)) if (added.type === "text") say(added.partId, added.text);
      if (type === "message.part" && data.part.type === "tool") see(data.part);
      if (type === "message.part.removed" && answerOf(before) !== answerOf(parts)) {
        announce(data.partId, "(The model was cut off, and starts again.)");
      }
      if (type === "model.retrying")
        announce(`${event.id}`, `(${data.reason} Trying again in ${Math.ceil(data.waitMs / 1000)} s.)`);
      if (type === "model.fallback") announce(`${event.id}`, `(${data.reason} Going on with ${data.to}.)`);
      if (type === "run.continued" && data.reason === "correction")
        announce(`${event.id}`, `(The reply does not fit the schema: ${data.problem}. Asking again.)`);
      if (type === "run.finished") endLine();
    },
  };
}
