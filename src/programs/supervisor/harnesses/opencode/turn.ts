import type { AssistantMessage, Message } from "@opencode-ai/sdk/v2";
import type { ModelChoice } from "../../../../sandbox/link/protocol.ts";
import type { Caller } from "../../harness.ts";
import type { Run } from "../../runner.ts";
import { watchAnswer } from "./answered.ts";
import { type Send, workToEnd } from "./ending.ts";
import { watchLimits } from "./limits.ts";
import { relayParts } from "./parts.ts";
import { namesOf } from "./provider.ts";
import type { OpenCode, OpenCodeEvent } from "./server.ts";

export type Turn = ReturnType<typeof createTurn>;

const CATCH_UP_MS = 2000;
const ABORT_REPEAT_MS = 500;
const ABORT_DEADLINE_MS = 30_000;

interface Options {
  opencode: OpenCode;
  run: Run;
  /** OpenCode's session for the run's. */
  root: string;
  models: ModelChoice;
  fail(reason: string): void;
}

/** One run, while OpenCode works on it. */
export function createTurn({ opencode, run, root, models, fail }: Options) {
  const relayPart = relayParts(run.transcript);
  let { own: model, fallback } = namesOf(models);
  const checkLimits = watchLimits(run, () => fallback !== undefined);
  /** The latest reply in each of the run's sessions. */
  const replies = new Map<string, AssistantMessage>();
  const answer = watchAnswer(opencode, root);
  let lastCompleted: string | undefined;
  let onCompleted: (() => void) | undefined;

  const send: Send = async (parts) => {
    const message = { parts, model, variant: run.prompt.variant };
    const { info } = await opencode.call<{ info: AssistantMessage }>("POST", `/session/${root}/message`, message);
    await caughtUp(info.id);
    return info;
  };

  function fallBack(): boolean {
    if (!fallback || answer.isGiven()) return false;
    [model, fallback] = [fallback, undefined];
    return true;
  }

  /** OpenCode's loop does not end while its session has a message that is newer than its last reply. */
  async function steer(session: string, text: string) {
    const parts = [{ type: "text", text, synthetic: true }];
    const message = { parts, model, variant: run.prompt.variant, agent: replies.get(session)?.agent, noReply: true };
    if (session === root) answer.noteSteering();
    const { info } = await opencode.call<{ info: Message }>("POST", `/session/${session}/message`, message);
    answer.awaitReplyTo(info.id);
  }

  function roleIn(session: string): ReturnType<Caller["role"]> {
    if (replies.get(session)?.summary) return "summary";
    return session === root ? "agent" : "sub-agent";
  }

  /** The prompt's reply can overtake the event stream, which must have told all before the run is called finished. */
  function caughtUp(messageId: string): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, CATCH_UP_MS);
      onCompleted = () => {
        if (lastCompleted !== messageId) return;
        clearTimeout(timer);
        resolve();
      };
      onCompleted();
    });
  }

  function noteCompleted(event: OpenCodeEvent) {
    if (event.type !== "message.updated") return;
    const { info } = event.properties;
    if (info.role !== "assistant" || !info.time.completed) return;
    lastCompleted = info.id;
    onCompleted?.();
  }

  /** An abort that reaches OpenCode before its loop has begun is lost, so it is repeated until the prompt returns. */
  function abortWhenStopped() {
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

  return {
    run,

    async perform(): Promise<string | undefined> {
      const stopInsisting = abortWhenStopped();
      const failure = await workToEnd(run, send, fallBack).finally(stopInsisting);
      return answer.isGiven() ? undefined : failure;
    },

    async callerIn(session: string): Promise<Caller | undefined> {
      if (session === root && (await answer.isCallNeedless())) return undefined;
      return { run, session, role: () => roleIn(session), steer: (text) => steer(session, text) };
    },

    onEvent(event: OpenCodeEvent, sessionId: string) {
      const message = event.type === "message.updated" ? event.properties.info : undefined;
      if (message?.role === "assistant") replies.set(sessionId, message);
      // A sub-agent's words reach the user through its tool call.
      if (sessionId === root) {
        relayPart(event);
        noteCompleted(event);
        if (!replies.get(root)?.summary) answer.onEvent(event);
      }
      checkLimits(event, sessionId);
    },
  };
}
