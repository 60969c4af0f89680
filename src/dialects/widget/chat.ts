import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { explain } from "../http/errors.ts";
import { sendFrames, whenClosed } from "../http/streams.ts";
import { wordsFor } from "../publishing/errors.ts";
import { beginExchange, type Exchange, type ExchangeParts, type Message, type Step } from "../publishing/exchange.ts";
import { historyOf, optionalId, shortMessage } from "../publishing/schemas.ts";
import { id, optional } from "../rest/schemas.ts";

export type WidgetEvent =
  | Exclude<Step, { type: "done" }>
  | { type: "status"; status: "thinking"; sessionId: string }
  | { type: "done"; sessionId: string; metrics: { inputTokens: number; outputTokens: number; estimatedCost: number } }
  | { type: "error"; message: string };

export const chatSchema = z.object({
  message: shortMessage,
  history: optional(historyOf(50)),
  sessionId: optionalId,
  canAnswer: optional(z.boolean()).describe("The client shows `question` events. Otherwise questions are refused."),
  private: optional(z.boolean()).describe("The session then takes a secret to continue, which comes in its sessionId."),
});

export const answerSchema = z.object({
  sessionId: id,
  questionId: id,
  answers: z
    .array(z.array(z.string().max(10_000)).max(100))
    .max(100)
    .nullable(),
});

/** Some clients read an event's name and its bare fields, and others `type` and `data`. */
function frame(event: WidgetEvent): string {
  const { type, ...data } = event;
  return `event: ${type}\ndata: ${JSON.stringify({ type, ...data, data })}\n\n`;
}

async function* framesOf({ sessionId, steps }: Exchange, request: FastifyRequest) {
  yield frame({ type: "status", status: "thinking", sessionId });
  try {
    for await (const step of steps) {
      if (step.type === "done") {
        const { inputTokens, outputTokens, cost } = step;
        yield frame({ type: "done", sessionId, metrics: { inputTokens, outputTokens, estimatedCost: cost ?? 0 } });
      } else yield frame(step);
    }
  } catch (cause) {
    const error = explain(cause, request);
    // A stranger is not told the cause, which can name providers and budgets.
    yield frame({ type: "error", message: request.caller ? wordsFor(error) : error.message });
  }
}

/** Answers a visitor, or a member who tries the widget out. */
export async function streamChat(
  services: ExchangeParts,
  reply: FastifyReply,
  from: Pick<Message, "actor" | "endUser" | "target">,
  { message: text, ...rest }: z.infer<typeof chatSchema>,
): Promise<void> {
  const { request } = reply;
  const message: Message = { ...rest, ...from, origin: "widget", text, address: request.ip };
  const exchange = await beginExchange(services, message, whenClosed(reply));
  return sendFrames(reply, () => framesOf(exchange, request), request.recheckAccess);
}
