import type { Writable } from "node:stream";
import type { Report } from "../../sandbox/link/protocol.ts";

export type Journal = ReturnType<typeof createJournal>;

const CROWDED_BYTES = 16 * 1024 * 1024;

/** Numbers reports, and keeps each until the server says that it has stored it. */
export function createJournal() {
  const lines: string[] = [];
  let acknowledged = 0;
  let bytes = 0;
  let reader: { stream: Writable; sent: number } | undefined;
  let scheduled = false;

  function flush() {
    scheduled = false;
    if (!reader || reader.stream.writableNeedDrain) return;
    const unsent = lines.slice(Math.max(0, reader.sent - acknowledged));
    reader.sent = acknowledged + lines.length;
    if (unsent.length > 0) reader.stream.write(unsent.join(""));
  }

  function acknowledge(upTo: number) {
    for (const line of lines.splice(0, Math.max(0, upTo - acknowledged))) {
      bytes -= line.length;
      acknowledged++;
    }
  }

  return {
    acknowledge,

    add(report: Report) {
      const line = `${JSON.stringify({ number: acknowledged + lines.length + 1, report })}\n`;
      lines.push(line);
      bytes += line.length;
      if (!scheduled) setImmediate(flush);
      scheduled = true;
    },

    /** While true, leave out progress that a later report supersedes. */
    isCrowded: () => bytes > CROWDED_BYTES,

    follow(stream: Writable, after: number) {
      acknowledge(after);
      reader = { stream, sent: acknowledged };
      stream.on("drain", flush).on("close", () => {
        if (reader?.stream === stream) reader = undefined;
      });
      flush();
    },
  };
}
