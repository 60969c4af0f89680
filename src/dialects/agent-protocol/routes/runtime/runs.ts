import { z } from "zod";
import { HangarError } from "../../../../platform/errors.ts";
import { answerOf } from "../../../../runs/parts.ts";
import type { App } from "../../../app.ts";
import { sendFrames, whenClosed } from "../../../http/streams.ts";
import { id, iso, optional, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { asOutput } from "../../runs/narrator.ts";
import { partsOf } from "../../runs/replies.ts";
import { hasEnded, type ProtocolRun } from "../../runs/store.ts";
import { streamOf } from "../../runs/stream.ts";
import { environmentOf, params, tags } from "./place.ts";
import { acknowledgement, output, runReply } from "./replies.ts";
import { executeSchema, runRequestOf, sessionIdentity } from "./requests.ts";

const WAIT_MINUTES = 10;

const runSchema = z.object({
  _id: id,
  sessionId: id,
  status: z.enum(["pending", "running", "success", "failed"]),
  kwargs: z.object({ input: z.array(z.unknown()), output }),
  error: z.string().optional(),
  callback: z.object({ status: z.enum(["pending", "delivered", "failed"]), error: z.string().nullable() }).optional(),
  createdAt: time,
  updatedAt: time,
});

async function* numbered(events: AsyncIterable<object>) {
  let eventIndex = 0;
  for await (const event of events) yield `data: ${JSON.stringify({ eventIndex: eventIndex++, ...event })}\n\n`;
}

export function runRoutes(app: App, services: Pick<Services, "db" | "protocol" | "runs">): void {
  const { db } = services;
  const { runs } = services.protocol;

  const viewOf = async (run: ProtocolRun): Promise<z.infer<typeof runSchema>> => ({
    _id: run.id,
    sessionId: run.sessionId,
    status: run.status,
    kwargs: { input: run.input, output: hasEnded(run) ? asOutput(answerOf(await partsOf(db, run))) : [] },
    error: run.error ?? undefined,
    callback: run.callbackStatus ? { status: run.callbackStatus, error: run.callbackError } : undefined,
    createdAt: iso(run.createdAt),
    updatedAt: iso(run.endedAt ?? run.createdAt),
  });

  app.post(
    "/runs/execute",
    {
      config: { access: "agents:write", permissions: ["RUN_API"] },
      schema: {
        tags,
        summary: "Send a message, or invoke a persona or a tool",
        description: "With stream.enable, the reply is server-sent events. A run goes on if its client hangs up.",
        params,
        body: executeSchema,
        response: { 200: z.union([runReply, acknowledgement]) },
      },
    },
    async (request, reply) => {
      const { isAsync, stream } = request.body;
      const started = await runs.start(request.caller, await environmentOf(db, request), runRequestOf(request.body));
      const { session } = started;
      const ids = { runId: started.run.id, sessionId: session.id };
      if (isAsync) {
        const message = "The run has been accepted. Ask for its status, or wait for the callback.";
        return { status: "processing" as const, ...ids, message, ...(await runs.replies.pendingEvents(session)) };
      }
      if (stream?.enable) {
        const events = (signal: AbortSignal) =>
          streamOf(services, runs, started, stream.streamMode ?? "tokens", signal);
        await sendFrames(reply, (signal) => numbered(events(signal)), request.recheckAccess);
        return reply;
      }

      const run = await runs.wait(ids.runId, WAIT_MINUTES * 60_000, whenClosed(reply));
      const late = `The run has taken over ${WAIT_MINUTES} minutes, and goes on. Ask for its status.`;
      if (!hasEnded(run)) throw new HangarError(504, "run_not_finished", late, ids);
      const { error, ...answer } = await runs.replies.replyTo(session, run);
      if (error) throw new HangarError(502, "run_failed", error.message, { ...ids, ...answer });
      return answer;
    },
  );

  app.post(
    "/runs/:runId/status",
    {
      config: { access: "agents:read", permissions: ["RUN_API"] },
      schema: {
        tags,
        summary: "Read a run's status and output",
        params: params.extend({ runId: id }),
        body: z.object({ sessionIdentity: optional(sessionIdentity) }).nullish(),
        response: { 200: z.object({ run: runSchema }) },
      },
    },
    async (request) => {
      const identity = request.body?.sessionIdentity ?? {};
      return { run: await viewOf(await runs.read(await environmentOf(db, request), request.params.runId, identity)) };
    },
  );
}
