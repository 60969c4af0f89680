import { decide } from "../../agents/policy.ts";
import type { Agent } from "../../agents/store.ts";
import type { Apps } from "../../catalog/apps/apps.ts";
import { type AppTool, TOOL_PREFIX, type ToolkitParts, toolkitOf } from "../../catalog/apps/toolkit.ts";
import { readValues, type Values } from "../../catalog/tools/fields.ts";
import { conflict, forbidden, HangarError, notFound } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { UNTIL_IT_ENDS } from "../../runs/follow.ts";
import type { Runs } from "../../runs/runs.ts";
import { findRun, type Run } from "../../runs/store.ts";
import { attempt } from "./attempts.ts";
import { readStamp } from "./stamps.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** The function calls that were begun, so that none is begun twice. */
    toolCalls: { id: string; runSeq: number };
  }
}

export type ToolParts = Pick<Platform, "log" | "vault"> & ToolkitParts & { apps: Apps; runs: Runs };

interface Result {
  text: string;
  isError: boolean;
}

interface Call {
  agent: Agent;
  run: Run;
  callId: string;
  input: Values;
  signal: AbortSignal;
}

/** How long a result waits for a sandbox whose link broke before it arrived. */
const KEPT_MS = 60_000;
const UNSTAMPED = "This call was not run: the run may make no more tool calls. Answer with what you have.";

/** Runs the tool calls that a model made, each at most once, for the run and persona that it made them under. */
export function createToolCalls(parts: ToolParts) {
  const { db, log, vault, apps, runs } = parts;
  const known = new Map<string, Promise<Result>>();
  const working = new Set<AbortController>();
  let closing = false;

  async function perform(name: string, call: Call): Promise<string> {
    const { agent, run, callId, input, signal } = call;
    const persona = await apps.personaOf(agent, run.createdAt);
    const tool = persona && (await toolkitOf(parts, persona)).find((one) => one.name === name);
    if (!tool) throw notFound("tool", TOOL_PREFIX + name);
    await requireLeave(tool, call);
    signal.throwIfAborted();
    if (!tool.readOnly) {
      const claim = db.insertInto("toolCalls").orIgnore().values({ id: callId, runSeq: run.seq }).returning("id");
      const lost =
        "This call was begun before, and its result is lost. Check whether it took effect before you repeat it.";
      await claim.executeTakeFirstOrThrow(() => conflict("result_lost", lost));
    }
    const context = { signal, sessionId: run.sessionId, endUser: run.endUser ?? undefined };
    return attempt(tool, input, persona.settings ?? {}, context);
  }

  async function requireLeave(tool: AppTool, { agent, run, callId, input, signal }: Call): Promise<void> {
    const permission = TOOL_PREFIX + tool.name;
    const action = decide({ policy: agent.options.permissions ?? {}, granted: [], isolated: true }, permission, []);
    if (action === "deny") throw forbidden("forbidden", "This agent's permissions do not allow that.");
    if (action === "allow" && !tool.requiresApproval) return;
    // With its defaults, as it will run. Nobody is asked about a call that would only fail.
    const metadata = { input: readValues(tool.fields, input, `Invalid input for ${tool.name}`) };
    // No "always": one agent serves many callers, and none of them may approve for the others.
    const request = { permission, patterns: [JSON.stringify(metadata.input)], always: [], metadata };
    const { allow, message } = await runs.approve(run, callId, { kind: "permission", ...request }, signal);
    if (!allow) throw forbidden("not_approved", `The call was not approved, and has not run. ${message ?? ""}`.trim());
  }

  /** A call ends with its run, not with its request: the sandbox sends it again when its link is back. */
  async function begin(name: string, call: Omit<Call, "signal">): Promise<Result> {
    const over = new AbortController();
    const end = () => over.abort(conflict("run_ended", "The run has ended."));
    working.add(over);
    runs.wait(call.run, UNTIL_IT_ENDS, over.signal).then(end, end);
    try {
      return { text: await perform(name, { ...call, signal: over.signal }), isError: false };
    } catch (err) {
      if (err instanceof HangarError) return { text: err.message, isError: true };
      if (!over.signal.aborted) log.error({ err, agentId: call.agent.id }, "a tool call failed");
      return { text: "The call failed on the server. Its log has the cause.", isError: true };
    } finally {
      end();
      working.delete(over);
      setTimeout(() => known.delete(call.callId), KEPT_MS).unref();
    }
  }

  return {
    /** Undefined if the server is shutting down. The sandbox must then ask again, and not take that for an answer. */
    async answer(agent: Agent, name: string, given: Values): Promise<Result | undefined> {
      const stamp = readStamp(await vault.organizationKey(agent.organizationId), TOOL_PREFIX + name, given);
      const run = stamp && (await findRun(db, agent.id, stamp.runId));
      if (!stamp || run?.status !== "running") return { text: UNSTAMPED, isError: true };
      if (closing) return undefined;
      const result = known.get(stamp.callId) ?? begin(name, { ...stamp, agent, run });
      known.set(stamp.callId, result);
      return result.then((outcome) => (closing && outcome.isError ? undefined : outcome));
    },

    async close() {
      closing = true;
      for (const over of working) over.abort();
      await Promise.all(known.values());
    },
  };
}
