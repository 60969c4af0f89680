import { setMaxListeners } from "node:events";
import { backOff } from "../../platform/backoff.ts";
import { createSlots } from "../../platform/concurrency.ts";
import type { Database } from "../../platform/database.ts";
import { HangarError, invalid } from "../../platform/errors.ts";
import { nameOf } from "../../runs/end-users.ts";
import { Abandoned, type Callees } from "./callees.ts";
import { edgesInto, gather, INPUT, MAX_CHARACTERS, type Outputs, resultOf } from "./graph.ts";
import { type Ending, recordStep, stepsOf, type WorkflowRun } from "./runs.ts";
import type { WorkflowDefinition, WorkflowNode } from "./schema.ts";

const NODES_AT_ONCE = 8;
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 60_000;
/** Wrong inputs and a missing function or app would fail the same way again. */
const FINAL_STATUSES = [400, 404];

/** Runs each node once its parents are done, going on from the stored steps. Throws if `outer` fires. */
export async function execute(db: Database, callees: Callees, run: WorkflowRun, outer: AbortSignal): Promise<Ending> {
  const definition: WorkflowDefinition = JSON.parse(run.definition);
  const actor = { organizationId: run.organizationId, userId: null, via: run.id };
  const stored = await stepsOf(db, run);
  const outputs: Outputs = new Map([[INPUT, JSON.parse(run.inputs)]]);
  const failed = new AbortController();
  const signal = AbortSignal.any([outer, failed.signal]);
  setMaxListeners(0, signal);
  const inTurn = createSlots(NODES_AT_ONCE);
  let characters = 0;

  function keep(name: string, output: string): string {
    characters += output.length;
    if (characters > MAX_CHARACTERS)
      throw invalid("too_large", `A run's outputs may have ${MAX_CHARACTERS} characters.`);
    outputs.set(name, JSON.parse(output));
    return output;
  }

  function attempt(node: WorkflowNode, number: number) {
    const inputs = { ...gather(edgesInto(definition, node.name), outputs), ...node.inputs };
    const standIn = { realm: "workflow", id: String(run.workflowId) } as const;
    // In one outside conversation, each app node has a conversation of its own.
    const sessionId = run.sessionId && node.app ? `${nameOf(standIn)} ${node.name} ${run.sessionId}` : run.sessionId;
    return callees.call(actor, node, inputs, {
      id: `${run.id} ${node.name} ${number}`,
      sessionId: sessionId ?? undefined,
      endUser: run.endUser ?? undefined,
      timeoutMs: node.timeoutMs,
      standIn,
      signal,
    });
  }

  async function perform(node: WorkflowNode) {
    const before = stored.find((step) => step.node === node.name);
    if (before?.output) return void keep(node.name, before.output);
    if (before?.status === "failed") return fail(node, String(before.error));
    // An attempt that a restart cut short keeps its number, so it finds the app's run and costs no retry.
    for (let attempts = before?.attempts ?? 1; ; attempts++) {
      signal.throwIfAborted();
      const step = { runId: run.id, node: node.name, attempts, output: null, error: null };
      await recordStep(db, { ...step, status: "running" });
      try {
        const output = keep(node.name, JSON.stringify(await attempt(node, attempts)));
        return await recordStep(db, { ...step, status: "succeeded", output });
      } catch (error) {
        if (signal.aborted || !(error instanceof HangarError)) throw error;
        if (attempts > (node.retries ?? 0) || FINAL_STATUSES.includes(error.status)) {
          await recordStep(db, { ...step, status: "failed", error: error.message });
          return fail(node, error.message);
        }
        await recordStep(db, { ...step, status: "running", attempts: attempts + 1, error: error.message });
        await backOff({ firstMs: FIRST_PAUSE_MS, longestMs: LONGEST_PAUSE_MS }, attempts - 1, signal);
      }
    }
  }

  const fail = ({ name }: WorkflowNode, cause: string) => failed.abort(new Abandoned(`Node ${name} failed: ${cause}`));

  const started = new Map<WorkflowNode, Promise<void>>();
  function finish(node: WorkflowNode): Promise<void> {
    const parents = () => {
      const names = edgesInto(definition, node.name).map(({ from }) => from);
      return definition.nodes.filter(({ name }) => names.includes(name));
    };
    const done = started.get(node) ?? Promise.all(parents().map(finish)).then(() => inTurn(() => perform(node)));
    started.set(node, done);
    return done;
  }

  const settled = await Promise.allSettled(definition.nodes.map(finish));
  if (failed.signal.aborted) return { status: "failed", error: failed.signal.reason.message };
  for (const outcome of settled) if (outcome.status === "rejected") throw outcome.reason;
  return { status: "succeeded", result: JSON.stringify(resultOf(definition, outputs)) };
}
