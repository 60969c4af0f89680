import type { FastifyRequest } from "fastify";
import { z } from "zod";
import type { App } from "../app.ts";
import { headerOf } from "../channels/webhook.ts";
import { parseJson } from "../http/json.ts";
import { whenClosed } from "../http/streams.ts";
import { beginExchange, lastStepOf } from "../publishing/exchange.ts";
import { type Guard, userOfKey } from "../publishing/guard.ts";
import { optionalId, shortMessage, tags } from "../publishing/schemas.ts";
import { agentParams, optional } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { requireSignature } from "./outbound/signatures.ts";
import { getWebhook } from "./outbound/store.ts";

const MAX_METADATA_LENGTH = 100_000;

const body = z.object({
  message: shortMessage,
  metadata: optional(
    z
      .record(z.string(), z.unknown())
      .refine(
        (value) => JSON.stringify(value).length <= MAX_METADATA_LENGTH,
        `expected at most ${MAX_METADATA_LENGTH} characters`,
      ),
  ),
  sessionId: optionalId,
  webhookId: optionalId.describe("X-Webhook-Signature is checked against this webhook's secret."),
});

export function inboundRoutes(
  app: App,
  services: Pick<Services, "db" | "apps" | "runs" | "tools" | "vault">,
  guard: Guard,
): void {
  /** A signature covers the body as it was sent. */
  const sent = new WeakMap<FastifyRequest, { bytes: Buffer; value: unknown }>();
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (request: FastifyRequest, bytes: Buffer) => {
    const value = parseJson(bytes);
    sent.set(request, { bytes, value });
    return value;
  });

  app.post(
    "/api/webhook/:agentId",
    {
      ...guard.to("webhook"),
      schema: { tags, summary: "Send a message and wait for the answer", params: agentParams, body },
    },
    async (request, reply) => {
      const { pass } = request;
      const { message: text, metadata, sessionId, webhookId } = request.body;
      if (webhookId) {
        const { secret } = await getWebhook(services, pass.target, webhookId);
        requireSignature(secret, headerOf(request, "x-webhook-signature"), Object(sent.get(request)));
      }
      const context = metadata && `<metadata>\n${JSON.stringify(metadata)}\n</metadata>\n\n`;
      const sender = { actor: pass.actor, endUser: userOfKey(pass), origin: "webhook" } as const;
      const message = { ...sender, target: pass.target.id, text, context, sessionId };
      const exchange = await beginExchange(services, message, whenClosed(reply));
      const { text: response, inputTokens, outputTokens, toolCallCount } = await lastStepOf(exchange);
      return {
        response,
        ai_generated: true,
        metrics: { inputTokens, outputTokens, toolCallCount },
        sessionId: exchange.sessionId,
      };
    },
  );
}
