import type { FastifyReply, FastifyRequest } from "fastify";
import { hasZodFastifySchemaValidationErrors } from "fastify-type-provider-zod";
import { HangarError } from "../../platform/errors.ts";
import { explain, sendError } from "../http/errors.ts";
import { RunFailed } from "./exchange.ts";

const MAX_DETAILS = 10;

/** The format of every surface but OpenAI's. A request that does not fit its schema gets a line for each field. */
export function sendPlainError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  if (hasZodFastifySchemaValidationErrors(error)) {
    const part = error.validationContext === "body" ? "body" : "query";
    const details = error.validation
      .slice(0, MAX_DETAILS)
      .map(({ instancePath, message }) => `${instancePath.slice(1).replaceAll("/", ".") || part}: ${message}`);
    sendError(new HangarError(400, "invalid_request", `Invalid request ${part}`, { details }), request, reply);
  } else sendError(error, request, reply);
}

/** A failure in one sentence, with its cause. */
export const wordsFor = (error: HangarError) =>
  error instanceof RunFailed ? `${error.message}: ${error.reason}` : error.message;

export function openAiError(error: unknown, request: FastifyRequest) {
  const explained = explain(error, request);
  const { status, code } = explained;
  const type = status >= 500 ? "server_error" : status === 429 ? "rate_limit_error" : "invalid_request_error";
  const named = code === "rate_limited" ? "rate_limit_exceeded" : code;
  return { status, body: { error: { message: wordsFor(explained), type, code: named } } };
}

export function sendOpenAiError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const { status, body } = openAiError(error, request);
  // OpenAI's clients repeat a request that gets a 500, and the run's tool calls would be made again.
  if (error instanceof RunFailed) reply.header("x-should-retry", "false");
  if (status === 401) reply.header("www-authenticate", "Bearer");
  void reply.status(status).type("application/json").send(body);
}
