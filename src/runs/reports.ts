import type { Judgement } from "../agents/policy.ts";
import type { Report } from "../sandbox/link/protocol.ts";
import { dropAsks, GATEWAY_ASK, receiveAsk } from "./asks.ts";
import type { Writer } from "./events.ts";
import { editReply, MAX_MESSAGE_LENGTH } from "./messages.ts";
import type { PartEvent } from "./parts.ts";
import { finishRound } from "./rounds.ts";
import { markSteerDelivered } from "./steers.ts";
import { addStoredBytes, endRun, findRun, markUnheard } from "./store.ts";

const MAX_RUN_BYTES = 128 * 1024 * 1024;

type Edit = Extract<Report, { messageId: string }>;

/** Stores one report from a sandbox. Whatever it claims, it can touch only its own agent's running runs. */
export async function applyReport(
  writer: Writer,
  report: Report,
  length: number,
  rules: Omit<Judgement, "granted">,
): Promise<void> {
  const run = await findRun(writer.tx, writer.agentId, report.runId);
  if (run?.status !== "running" || ("askId" in report && report.askId.startsWith(GATEWAY_ASK))) return;
  const fail = (cause: string) => endRun(writer, run, "failed", cause);
  if ((await addStoredBytes(writer.tx, run, length)) > MAX_RUN_BYTES)
    return fail("The run produced more than 128 MB of events.");

  switch (report.type) {
    case "finished":
      if (report.unheard) await markUnheard(writer.tx, run);
      return report.error ? fail(report.error) : finishRound(writer, run);
    case "steered":
      return markSteerDelivered(writer.tx, run, report.steerId);
    case "ask":
      return (await receiveAsk(writer, run, report.askId, report.request, rules))
        ? undefined
        : fail("The agent has too many asks open.");
    case "ask.withdrawn":
      return dropAsks(writer, run, report.askId);
    default: {
      const stored = await editReply(writer, run, eventOf(report));
      if (stored > MAX_MESSAGE_LENGTH) return fail("One reply grew past 8 MB.");
    }
  }
}

function eventOf(report: Edit): PartEvent {
  const { messageId } = report;
  if (report.type === "part") return { type: "message.part", data: { messageId, part: report.part } };
  const { partId } = report;
  if (report.type === "delta") return { type: "message.delta", data: { messageId, partId, text: report.text } };
  return { type: "message.part.removed", data: { messageId, partId } };
}
