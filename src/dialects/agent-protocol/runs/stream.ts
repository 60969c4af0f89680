import type { AgentEvent } from "../../../runs/event-types.ts";
import { lastEventId } from "../../../runs/events.ts";
import { findRun } from "../../../runs/store.ts";
import type { Part } from "../../../sandbox/link/protocol.ts";
import type { Parts } from "../parts.ts";
import type { Session } from "../sessions.ts";
import { createNarrator, type StreamMode } from "./narrator.ts";
import { messageIdOf, partsOf } from "./replies.ts";
import type { ProtocolRuns } from "./runs.ts";
import { hasEnded, type ProtocolRun } from "./store.ts";

const LONGEST_TOOL_MS = 2 ** 31 - 1;
const CUT = { code: "STREAM_CUT", message: "The stream ended before the run did. Ask for the run's status." };

function apply(parts: Map<string, Part>, event: AgentEvent): void {
  if (event.type === "message.part") parts.set(event.data.part.id, event.data.part);
  if (event.type === "message.part.removed") parts.delete(event.data.partId);
  if (event.type !== "message.delta") return;
  const part = parts.get(event.data.partId);
  if (part && part.type !== "tool") part.text += event.data.text;
}

/** The parts of an agent's run, again after each change, until it ends. */
async function* growingParts({ db, runs }: Parts, agentId: string, run: ProtocolRun, signal: AbortSignal) {
  // On the one connection, so that no delta comes between the parts and their place in the log.
  const [said, after, stored] = await db
    .connection()
    .execute(
      async (held) =>
        [await partsOf(held, run), await lastEventId(held, agentId), await findRun(held, agentId, run.id)] as const,
    );
  if (stored?.endedAt !== null) return;
  let whole = 0;
  yield { said, whole };
  const parts = new Map(said.map((part) => [part.id, part]));
  for await (const batch of runs.feeds.follow(agentId, after, signal)) {
    for (const { type, json } of batch.filter(({ runId }) => runId === run.id)) {
      if (type === "run.finished") return;
      const event: AgentEvent = JSON.parse(json);
      apply(parts, event);
      // A text begins empty, grows by deltas, and is sent once more when it is complete.
      const part = event.type === "message.part" && event.data.part;
      if (part && part.type !== "tool" && part.text) whole = [...parts.keys()].indexOf(part.id) + 1;
      yield { said: [...parts.values()], whole };
    }
  }
}

/** The events of a streamed run, without their numbers. */
export async function* streamOf(
  parts: Parts,
  protocolRuns: ProtocolRuns,
  { session, run }: { session: Session; run: ProtocolRun },
  mode: StreamMode,
  signal: AbortSignal,
): AsyncGenerator<object> {
  const { replies } = protocolRuns;
  const { id: runId, agentId } = run;
  const messageId = messageIdOf(run);
  const narrate = createNarrator(mode, run.debugMode);
  const news = (said: Part[], whole: number) =>
    narrate(said, whole).map((piece) => ({ messageId, ...piece, sessionInfo: { runId } }));

  const busy = { status: "busy", ...(await replies.describe(session)), runId };
  yield { messageId, sessionInfo: busy, ...(await replies.pendingEvents(session)) };

  if (agentId) for await (const { said, whole } of growingParts(parts, agentId, run, signal)) yield* news(said, whole);
  const last = await protocolRuns.wait(runId, agentId ? 0 : LONGEST_TOOL_MS, signal);
  if (!hasEnded(last))
    return yield { messageId, sessionInfo: { ...busy, status: "error" }, error: CUT, isLastEvent: true };

  yield* news(await partsOf(parts.db, last), Infinity);
  const { output, sessionInfo, events, error } = await replies.replyTo(session, last);
  yield { messageId, sessionInfo: { ...sessionInfo, output }, events, error, isLastEvent: true };
}
