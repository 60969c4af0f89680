import type { Readable } from "node:stream";
import { accepted, type Handler, type Link, LinkTimeout, openLink } from "../sandbox/link/link.ts";
import {
  type Answer,
  type Binding,
  type Health,
  healthSchema,
  type NumberedReport,
  numberedReportSchema,
  type Prompt,
} from "../sandbox/link/protocol.ts";
import type { Runtime } from "../sandbox/runtime.ts";

export type Connection = ReturnType<typeof describe>;

const MAX_REPORT_LENGTH = 4_000_000;
const REPORTS_AT_ONCE = 200;

export const pathWith = (path: string, query: Record<string, string | number>) =>
  `${path}?${new URLSearchParams(Object.entries(query).map(([name, value]): [string, string] => [name, String(value)]))}`;

interface Deadlines {
  /** For the first answer, which waits for OpenCode to start. */
  readyMs: number;
  /** For every later one. */
  silenceMs: number;
}

/** Opens the link to a sandbox, and waits until its OpenCode answers. */
export async function connect(runtime: Runtime, sandboxId: string, deadlines: Deadlines, signal: AbortSignal) {
  // A supervisor that outlived its last link sends its held calls at once. They wait until it is known whose they are.
  let serveWith: (handler: Handler) => void = () => {};
  const handler = new Promise<Handler>((resolve) => (serveWith = resolve));
  const transport = await runtime.connect(sandboxId, { ms: deadlines.readyMs, signal });
  const link = openLink(transport, "server", async (request) => (await handler)(request));
  const giveUp = () => link.close("no longer wanted");
  signal.addEventListener("abort", giveUp);
  try {
    signal.throwIfAborted();
    const health = healthSchema.parse(await link.call("GET", "/health", undefined, deadlines.readyMs));
    return describe(link, health, deadlines.silenceMs, serveWith);
  } catch (error) {
    link.close("it did not come up");
    throw error;
  } finally {
    signal.removeEventListener("abort", giveUp);
  }
}

function describe(link: Link, health: Health, silenceMs: number, serveWith: (handler: Handler) => void) {
  const call = (method: string, path: string, body?: unknown) => link.call(method, path, body, silenceMs);
  let silent = false;
  let frozen = false;
  let freezes = 0;

  const heartbeat = setInterval(() => {
    if (frozen) return;
    const before = freezes;
    call("GET", "/health").catch((error) => {
      if (freezes > before) return;
      silent = error instanceof LinkTimeout;
      link.close("it stopped answering");
    });
  }, silenceMs / 3).unref();
  void link.closed.then(() => clearInterval(heartbeat));

  return {
    /** As of the moment of connecting. */
    ...health,
    link,
    silenceMs,
    call,
    closed: link.closed,
    close: link.close,
    fellSilent: () => silent,
    serveWith,

    /** While its sandbox is paused, silence is no fault. */
    freeze() {
      frozen = true;
      freezes++;
    },
    thaw: () => void (frozen = false),
    isFrozen: () => frozen,

    bind: (binding: Binding) => call("PUT", "/binding", binding),
    prompt: (id: string, prompt: Prompt) => call("PUT", pathWith("/run", { id }), prompt),
    abort: (id: string) => call("DELETE", pathWith("/run", { id })),
    answer: (id: string, answer: Answer) => call("PUT", pathWith("/answer", { id }), answer),
    acknowledge: (upTo: number) => call("DELETE", pathWith("/reports", { upTo })),

    /** Everything that the supervisor has to report after number `after`, for as long as the link lasts. */
    async *reports(after: number): AsyncGenerator<(NumberedReport & { length: number })[]> {
      const reply = await link.open({ method: "GET", path: pathWith("/reports", { after }), timeoutMs: silenceMs });
      for await (const lines of linesOf((await accepted(reply)).body)) {
        yield lines.map((line) => ({ ...numberedReportSchema.parse(JSON.parse(line)), length: line.length }));
      }
    },
  };
}

export async function* linesOf(stream: Readable): AsyncGenerator<string[]> {
  let partial = "";
  for await (const chunk of stream.setEncoding("utf8")) {
    const lines: string[] = chunk.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? "";
    if (partial.length > MAX_REPORT_LENGTH) throw new Error("a report was too long");
    while (lines.length > 0) yield lines.splice(0, REPORTS_AT_ONCE);
  }
}
