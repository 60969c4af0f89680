import type { Actor } from "../../accounts/access.ts";
import type { Database } from "../../platform/database.ts";
import { badGateway, HangarError, invalid } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import { type EndUser, parseEndUser } from "../../runs/end-users.ts";
import { textOfRun } from "../../runs/messages.ts";
import type { Runs } from "../../runs/runs.ts";
import type { Apps } from "../apps/apps.ts";
import type { CallContext } from "../tools/call.ts";
import { isValues, type Values } from "../tools/fields.ts";
import type { Reference } from "../tools/store.ts";
import type { Tools } from "../tools/tools.ts";

/** What a node, a trigger or a channel calls. Exactly one of them is set. */
export type Callee = { [Kind in "app" | "function" | "workflow"]?: Reference | undefined };

export interface Invocation extends CallContext {
  /** Invoking again under the same id finds the run of the app or workflow. A function is called again. */
  id: string;
  /** Who an app's end user is when the call has none, so that a `per-user` app starts no agent for each call. */
  standIn?: EndUser & { realm: "workflow" | "trigger" };
}

export type CalleeParts = { db: Database; tools: Tools; apps: Apps; runs: Runs };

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
export function createCallees({ db, tools, apps, runs }: CalleeParts) {
  async function askApp(actor: Actor, callee: string, inputs: Values, invocation: Invocation) {
    const { id, signal, sessionId, endUser, standIn, timeoutMs = DEFAULT_TIMEOUT_MS } = invocation;
    const text = messageFrom(inputs);
    if (text.length > MAX_MESSAGE) throw invalid("too_large", `A message may have ${MAX_MESSAGE} characters.`);
    const runId = idFrom("run", `${actor.organizationId} ${id}`);
    const submitted = await runs.submit({
      to: apps.recipient(callee),
      actor,
      endUser: endUser === undefined ? standIn : parseEndUser(endUser),
      origin: standIn?.realm ?? "workflow",
      session: sessionId === undefined ? undefined : { key: sessionId },
      text,
      runId,
    });

    const run = await runs.wait(submitted, timeoutMs, signal);
    if (run.status === "succeeded") return { message: await textOfRun(db, run) };
    if (run.endedAt !== null) throw badGateway("app_failed", `The app's run did not succeed: ${run.error}`);
    if (signal?.reason instanceof Abandoned) await runs.endRun(run.agentId, runId, "aborted", signal.reason.message);
    signal?.throwIfAborted();
    const late = `The app took longer than ${timeoutMs / 1000} s.`;
    await runs.endRun(run.agentId, runId, "failed", late);
    throw new HangarError(504, "app_timed_out", late);
  }

  return {
    async call(actor: Actor, callee: Callee, inputs: Values, invocation: Invocation): Promise<unknown> {
      if (callee.app !== undefined) return askApp(actor, String(callee.app), inputs, invocation);
      return tools.call(await tools.getFunction(actor.organizationId, String(callee.function)), inputs, invocation);
    },

    /** Throws if it does not exist. */
    async describe(organizationId: number, callee: Callee) {
      if (callee.app !== undefined) return apps.describe(organizationId, String(callee.app));
      const { id, name } = await tools.getFunction(organizationId, String(callee.function));
      return { id, name, hasShell: false };
    },
  };
}

export type Callees = ReturnType<typeof createCallees>;

/** The same for any callee, a workflow included. */
export type Invoker = { invoke: Callees["call"]; describeCallee: Callees["describe"] };
