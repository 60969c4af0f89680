import { setMaxListeners } from "node:events";
import type { AssistantMessage } from "@opencode-ai/sdk/v2";
import type { Prompt } from "../../sandbox/link/protocol.ts";
import { createAsks } from "./asks.ts";
import { clip } from "./clip.ts";
import type { OpenCode, OpenCodeEvent } from "./harnesses/opencode/server.ts";
import { createSessions } from "./harnesses/opencode/sessions.ts";
import type { Journal } from "./journal.ts";
import type { Mask } from "./mask.ts";
import { createTranscript, type Transcript } from "./transcript.ts";

export type Runner = ReturnType<typeof createRunner>;

export interface Run {
  id: string;
  prompt: Prompt;
  transcript: Transcript;
  /** Fires, with the cause as its reason, when the run must end early. */
  stopped: AbortController;
  lastCompleted?: string;
  onCompleted?(): void;
  failingSince?: number | undefined;
  /** What went wrong with the latest model call, where we know better than OpenCode does. */
  modelFault?: string | undefined;
  /** How often each of its sessions has been summarized since it last called a tool. */
  compactions: Map<string, number>;
}

const REMEMBERED_RUNS = 10_000;
const MAX_IDLE_COMPACTIONS = 3;
const CATCH_UP_MS = 2000;
const ABORT_REPEAT_MS = 500;
const ABORT_DEADLINE_MS = 30_000;

interface Options {
  opencode: OpenCode;
  journal: Journal;
  mask: Mask;
  refreshTools(signal: AbortSignal): Promise<void>;
  fail(reason: string): void;
}

/** Gives each prompt to OpenCode once, and reports what follows under the run's id, sub-agents included. */
export function createRunner({ opencode, journal, mask, refreshTools, fail }: Options) {
  const sessions = createSessions(opencode);
  const asks = createAsks(opencode, journal, mask);
  const seen = new Set<string>();
  const active = new Map<string, Run>();
  const byRoot = new Map<string, Run>();
  const queues = new Map<string, Promise<void>>();

  const ownerOf = (sessionId: string) => byRoot.get(sessions.rootOf(sessionId));

  async function perform(run: Run) {
    const failure = await converse(run).catch((error: Error) => error.message);
    const cause = run.stopped.signal.aborted ? String(run.stopped.signal.reason) : failure;
    run.transcript.close();
    active.delete(run.id);
    journal.add({ type: "finished", runId: run.id, error: cause ? clip(mask.apply(cause), 2000) : null });
    await asks.dropAll(run.id);
  }

  /** Returns why the run failed, if it did. */
  async function converse(run: Run): Promise<string | undefined> {
    const root = await sessions.open(run.prompt.sessionId);
    await refreshTools(run.stopped.signal);
    if (run.stopped.signal.aborted) return undefined;
    byRoot.set(root, run);
    const stopInsisting = abortWhenStopped(run, root);
    try {
      const { context, text, variant } = run.prompt;
      const parts = [...(context ? [{ type: "text", text: context, synthetic: true }] : []), { type: "text", text }];
      const { info } = await opencode.call<{ info: AssistantMessage }>("POST", `/session/${root}/message`, {
        parts,
        variant,
      });
      await caughtUp(run, info.id);
      return info.error && (run.modelFault ?? describe(info.error));
    } finally {
      stopInsisting();
      byRoot.delete(root);
    }
  }

  /** An abort that reaches OpenCode before its loop has begun is lost, so it is repeated until the prompt returns. */
  function abortWhenStopped(run: Run, root: string) {
    const timers: NodeJS.Timeout[] = [];
    const abort = () => void opencode.call("POST", `/session/${root}/abort`, {}).catch(() => {});
    function insist() {
      abort();
      timers.push(setInterval(abort, ABORT_REPEAT_MS));
      timers.push(setTimeout(fail, ABORT_DEADLINE_MS, "OpenCode ignored an abort"));
    }
    run.stopped.signal.addEventListener("abort", insist);
    return () => {
      run.stopped.signal.removeEventListener("abort", insist);
      for (const timer of timers) clearTimeout(timer);
    };
  }

  function onEvent(event: OpenCodeEvent) {
    if (!("properties" in event) || !("sessionID" in event.properties)) return;
    const sessionId = String(event.properties.sessionID);
    const run = ownerOf(sessionId);
    const asking = run?.stopped.signal.aborted ? undefined : run?.id;
    // A sub-agent's words reach the user through its tool call.
    const transcript = byRoot.get(sessionId)?.transcript;
    const closed = (id: string, granted: boolean) =>
      asks.closed(id, granted) ||
      run?.stopped.abort("Something inside the sandbox answered an ask that only Hangar may answer.");

    switch (event.type) {
      case "message.updated": {
        const { info } = event.properties;
        transcript?.message(info);
        if (!run || info.role !== "assistant" || !info.time.completed) return;
        run.failingSince = undefined;
        if (transcript) run.lastCompleted = info.id;
        return run.onCompleted?.();
      }
      case "message.part.updated": {
        const { part } = event.properties;
        if (part.type === "tool" && part.state.status === "running") run?.compactions.delete(sessionId);
        return transcript?.part(part);
      }
      case "session.compacted":
        return run && limitCompactions(run, sessionId);
      case "message.part.delta":
        return transcript?.delta(event.properties.partID, event.properties.delta);
      case "session.status":
        if (event.properties.status.type !== "retry") return;
        transcript?.discardUnfinished();
        return run && limitRetries(run, event.properties.status);
      case "permission.asked":
        return asks.permission(asking, event.properties);
      case "question.asked":
        return asks.question(asking, event.properties);
      case "permission.replied":
        return closed(event.properties.requestID, event.properties.reply !== "reject");
      case "question.replied":
      case "question.rejected":
        return closed(event.properties.requestID, event.type === "question.replied");
    }
  }
  opencode.onEvent(onEvent);

  return {
    abort: (id: string) => active.get(id)?.stopped.abort("The run was aborted."),
    answer: asks.answer,
    activeIds: () => [...active.keys()],

    /** A prompt that was seen before is ignored, so the server can send it again whenever it is unsure. */
    start(id: string, prompt: Prompt) {
      if (seen.has(id)) return;
      seen.add(id);
      if (seen.size > REMEMBERED_RUNS) seen.delete(seen.values().next().value ?? "");

      const transcript = createTranscript(id, journal, mask);
      const run: Run = { id, prompt, transcript, stopped: new AbortController(), compactions: new Map() };
      setMaxListeners(0, run.stopped.signal);
      active.set(id, run);
      // The server may send the next prompt while OpenCode is still winding down an aborted one.
      const done = (queues.get(prompt.sessionId) ?? Promise.resolve()).then(() => perform(run));
      queues.set(prompt.sessionId, done);
      void done.then(() => queues.get(prompt.sessionId) === done && queues.delete(prompt.sessionId));
    },

    async abortAll() {
      for (const run of active.values()) run.stopped.abort("The agent's sandbox was shut down.");
      await Promise.all(queues.values());
    },

    async runOf(sessionId: string): Promise<Run | undefined> {
      await sessions.load(sessionId).catch(() => {});
      return ownerOf(sessionId);
    },
  };
}

/** The prompt's reply can overtake the event stream, which must have told all before the run is called finished. */
function caughtUp(run: Run, messageId: string): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, CATCH_UP_MS);
    run.onCompleted = () => {
      if (run.lastCompleted !== messageId) return;
      clearTimeout(timer);
      resolve();
    };
    run.onCompleted();
  });
}

/** Left to itself, OpenCode retries a failing model for as long as it fails. */
function limitRetries(run: Run, { attempt, message, next }: { attempt: number; message: string; next: number }) {
  run.failingSince ??= Date.now();
  if (next - run.failingSince <= run.prompt.retrySeconds * 1000) return;
  run.stopped.abort(
    `Gave up on the model after ${attempt} ${attempt === 1 ? "try" : "tries"}. ${run.modelFault ?? message}`,
  );
}

/** If its own instructions all but fill the context, OpenCode summarizes and answers again for ever. */
function limitCompactions({ compactions, stopped }: Run, sessionId: string) {
  const count = (compactions.get(sessionId) ?? 0) + 1;
  compactions.set(sessionId, count);
  if (count < MAX_IDLE_COMPACTIONS) return;
  stopped.abort(
    `The model's context is too small for this agent: it was still full after ${count} summaries. ` +
      "Use a model with a longer one, or a shorter prompt and fewer tools.",
  );
}

function describe({ name, data }: NonNullable<AssistantMessage["error"]>): string {
  return "message" in data && typeof data.message === "string" ? data.message : name;
}
