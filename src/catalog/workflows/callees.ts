import type { Actor } from "../../accounts/access.ts";
import { badGateway, HangarError, invalid } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import type { Runs } from "../../runs/runs.ts";
import type { Apps } from "../apps/apps.ts";
import type { CallContext } from "../tools/call.ts";
import { isValues, type Values } from "../tools/fields.ts";
import type { Reference } from "../tools/store.ts";
import type { Tools } from "../tools/tools.ts";

/** Exactly one of them is set. */
export type Target = { [Kind in "app" | "function" | "workflow"]?: Reference | undefined };

export interface Invocation extends CallContext {
  /** Invoking again under the same id finds the run of the app or workflow. A function is called again. */
  id: string;
  /** Who an app's end user is when the call has none, so that a `per-user` app starts no agent for each call. */
  standIn?: string;
}

export type TargetParts = { tools: Tools; apps: Apps; runs: Runs };

/** As a signal's reason, it ends an app's run. Any other reason, such as a shutdown, only ends the wait for it. */
export class Abandoned extends Error {}

export const DEFAULT_TIMEOUT_MS = 600_000;
const MAX_MESSAGE = 500_000;

/** A result as the text of a reply. */
export function textOf(result: unknown): string {
  const text = isValues(result) && typeof result.message === "string" ? result.message : (result ?? "");
  return typeof text === "string" ? text : JSON.stringify(text, null, 2);
}

/** `message`, and then the other inputs as JSON. */
function messageFrom({ sessionId: _, ...inputs }: Values): string {
  const { message, ...others } = inputs;
  if (typeof message !== "string") return JSON.stringify(inputs);
  return Object.keys(others).length > 0 ? `${message}\n\n${JSON.stringify(others)}` : message;
}

/** Calls what a workflow's node can name: a function or an app. */
export function createTargets({ tools, apps, runs }: TargetParts) {
  async function askApp(actor: Actor, target: string, inputs: Values, invocation: Invocation) {
    const { id, signal, sessionId, endUser, standIn, timeoutMs = DEFAULT_TIMEOUT_MS } = invocation;
    const text = messageFrom(inputs);
    if (text.length > MAX_MESSAGE) throw invalid("too_large", `A message may have ${MAX_MESSAGE} characters.`);
    const runId = idFrom("run", `${actor.organizationId} ${id}`);
    await apps.send(actor, { target, text, runId, key: sessionId, user: endUser ?? standIn });

    const run = await apps.waitForRun(actor.organizationId, runId, timeoutMs, signal);
    if (run.status === "succeeded") return { message: run.output ?? "" };
    if (run.endedAt !== null) throw badGateway("app_failed", `The app's run did not succeed: ${run.error}`);
    if (signal?.reason instanceof Abandoned) await runs.endRun(run.agentId, runId, "aborted", signal.reason.message);
    signal?.throwIfAborted();
    const late = `The app took longer than ${timeoutMs / 1000} s.`;
    await runs.endRun(run.agentId, runId, "failed", late);
    throw new HangarError(504, "app_timed_out", late);
  }

  return {
    async call(actor: Actor, target: Target, inputs: Values, invocation: Invocation): Promise<unknown> {
      if (target.app !== undefined) return askApp(actor, String(target.app), inputs, invocation);
      return tools.call(await tools.getFunction(actor.organizationId, String(target.function)), inputs, invocation);
    },

    /** Throws if it does not exist. */
    async describe(organizationId: number, target: Target) {
      if (target.app !== undefined) return apps.describe(organizationId, String(target.app));
      const { id, name } = await tools.getFunction(organizationId, String(target.function));
      return { id, name, hasShell: false };
    },
  };
}

export type Targets = ReturnType<typeof createTargets>;

/** The same for any target, a workflow included. */
export type Invoker = { invoke: Targets["call"]; requireTarget: Targets["describe"] };
