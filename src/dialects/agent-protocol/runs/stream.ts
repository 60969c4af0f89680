import { UNTIL_IT_ENDS, type Update } from "../../../runs/follow.ts";
import type { Part } from "../../../sandbox/link/protocol.ts";
import type { Parts } from "../parts.ts";
import type { Session } from "../sessions.ts";
import { createNarrator, type StreamMode } from "./narrator.ts";
import { messageIdOf, partsOf } from "./replies.ts";
import type { ProtocolRuns } from "./runs.ts";
import { hasEnded, type ProtocolRun } from "./store.ts";

const CUT = { code: "STREAM_CUT", message: "The stream ended before the run did. Ask for the run's status." };

/** How many of the parts have stopped growing. A text begins empty, grows by deltas, and is sent once more when complete. */
function wholeAfter({ event, parts }: Update, before: number): number {
  if (event.type !== "message.part") return before;
  const { part } = event.data;
  return part.type !== "tool" && part.text ? parts.indexOf(part) + 1 : before;
}

/** The events of a streamed run, without their numbers. */
export async function* streamOf(
  { db, runs }: Pick<Parts, "db" | "runs">,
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

  let whole = 0;
  for await (const update of agentId ? runs.follow({ id: runId, agentId }, signal) : []) {
    whole = wholeAfter(update, whole);
    yield* news(update.parts, whole);
  }
  const last = await protocolRuns.wait(runId, agentId ? 0 : UNTIL_IT_ENDS, signal);
  if (!hasEnded(last))
    return yield { messageId, sessionInfo: { ...busy, status: "error" }, error: CUT, isLastEvent: true };

  yield* news(await partsOf(db, last), Infinity);
  const { output, sessionInfo, events, error } = await replies.replyTo(session, last);
  yield { messageId, sessionInfo: { ...sessionInfo, output }, events, error, isLastEvent: true };
}
