import { dropAsks } from "./asks.ts";
import type { EventData } from "./event-types.ts";
import type { Writer } from "./events.ts";
import { lastReplyOf } from "./messages.ts";
import { MAX_CORRECTIONS, readResult, requestForCorrection } from "./results/result.ts";
import { markSteerDelivered, undeliveredSteers } from "./steers.ts";
import { endRun, type Run } from "./store.ts";

/**
 * The harness has finished a prompt without an error. The run gets another, in a new round, while a steering message
 * is unheard or its result does not fit. Otherwise it ends.
 */
export async function finishRound(writer: Writer, run: Run): Promise<void> {
  const [late] = await undeliveredSteers(writer.tx, run);
  if (late) {
    await markSteerDelivered(writer.tx, run, late.id);
    return beginRound(writer, run, late.text, { reason: "steering" });
  }
  if (run.outputSchema === null) return endRun(writer, run, "succeeded", null);

  const reading = await readResult(run.outputSchema, await lastReplyOf(writer.tx, run));
  if ("result" in reading) return endRun(writer, { ...run, result: reading.result }, "succeeded", null);
  const { problem } = reading;
  if (run.corrections >= MAX_CORRECTIONS) {
    const cause = `The reply does not fit outputSchema after ${MAX_CORRECTIONS} corrections: ${problem}.`;
    return endRun(writer, run, "failed", cause);
  }
  const corrected = { ...run, corrections: run.corrections + 1 };
  await beginRound(writer, corrected, requestForCorrection(run.outputSchema, problem), {
    reason: "correction",
    problem,
  });
}

async function beginRound(writer: Writer, run: Run, followUp: string, why: EventData["run.continued"]) {
  await dropAsks(writer, run);
  await writer.tx
    .updateTable("runs")
    .set({ round: run.round + 1, corrections: run.corrections, followUp })
    .where("id", "=", run.id)
    .execute();
  writer.emit("run.continued", { sessionId: run.sessionId, runId: run.id }, why);
}
