import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { HangarError } from "../../platform/errors.ts";
import type { App } from "../app.ts";
import { sendFrames, whenClosed } from "../http/streams.ts";
import { openAiError, sendOpenAiError } from "../publishing/errors.ts";
import { type Answer, beginExchange, type Exchange, type ExchangeParts, lastStepOf } from "../publishing/exchange.ts";
import { type Guard, userOfKey } from "../publishing/guard.ts";
import { tags } from "../publishing/schemas.ts";
import { agentParams } from "../rest/schemas.ts";
import { completionSchema, readCompletionRequest } from "./request.ts";

const seconds = (ms: number) => Math.floor(ms / 1000);
const frame = (data: object) => `data: ${JSON.stringify(data)}\n\n`;

const headOf = ({ runId, model }: Exchange, object: string) => ({
  id: runId.replace("run_", "chatcmpl-"),
  object,
  created: seconds(Date.now()),
  model,
});

const usageOf = ({ inputTokens, outputTokens }: Answer) => ({
  prompt_tokens: inputTokens,
  completion_tokens: outputTokens,
  total_tokens: inputTokens + outputTokens,
});

const finishOf = ({ isCut }: Answer) => (isCut ? "length" : "stop");

async function* chunksOf(exchange: Exchange, request: FastifyRequest, withUsage: boolean | undefined) {
  const head = { ...headOf(exchange, "chat.completion.chunk"), ...(withUsage && { usage: null }) };
  const chunk = (delta: object, finish_reason: string | null = null) =>
    frame({ ...head, choices: [{ index: 0, delta, finish_reason }] });
  yield chunk({ role: "assistant" });
  try {
    for await (const step of exchange.steps) {
      if (step.type === "token") yield chunk({ content: step.text });
      if (step.type !== "done") continue;
      yield chunk({}, finishOf(step));
      if (withUsage) yield frame({ ...head, choices: [], usage: usageOf(step) });
      yield "data: [DONE]\n\n";
    }
  } catch (error) {
    yield frame(openAiError(error, request).body);
  }
}

export function openAiRoutes(app: App, services: ExchangeParts, guard: Guard): void {
  app.setErrorHandler(sendOpenAiError);
  app.setNotFoundHandler(async () => {
    throw new HangarError(404, "unknown_url", "An agent serves POST /chat/completions and GET /models.");
  });
  const guarded = guard.to("openai");
  // The body is read by hand, since each kind of fault has a code of its own.
  const openApi = { body: z.toJSONSchema(completionSchema, { io: "input", target: "openapi-3.0" }) };

  app.get(
    "/models",
    { ...guarded, schema: { tags, summary: "List the one model", params: agentParams } },
    async ({ pass }) => ({
      object: "list",
      data: [{ id: pass.target.name, object: "model", created: seconds(pass.key.createdAt), owned_by: "hangar" }],
    }),
  );

  app.post(
    "/chat/completions",
    {
      ...guarded,
      config: { ...guarded.config, openApi },
      schema: { tags, summary: "Create a chat completion", params: agentParams },
    },
    async (request, reply) => {
      const { pass } = request;
      const { text, history, user, stream, stream_options: options } = readCompletionRequest(request.body);
      const sender = { actor: pass.actor, endUser: userOfKey(pass, user), origin: "openai" } as const;
      const message = { ...sender, target: pass.target.id, text, history, takesCutAnswer: true };
      const exchange = await beginExchange(services, message, whenClosed(reply));
      if (stream)
        return sendFrames(reply, () => chunksOf(exchange, request, options?.include_usage), request.recheckAccess);
      const answer = await lastStepOf(exchange);
      return {
        ...headOf(exchange, "chat.completion"),
        choices: [{ index: 0, message: { role: "assistant", content: answer.text }, finish_reason: finishOf(answer) }],
        usage: usageOf(answer),
      };
    },
  );
}
