import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { explain } from "../../http/errors.ts";

const CODES: Record<number, string> = {
  400: "VALIDATION_ERROR",
  401: "UNAUTHORIZED",
  403: "INSUFFICIENT_SCOPE",
  404: "NOT_FOUND",
  409: "RESOURCE_CONFLICT",
};

export const metaSchema = z.object({ requestId: z.string(), timestamp: z.iso.datetime() });
export const metaOf = ({ id }: FastifyRequest) => ({ requestId: id, timestamp: new Date().toISOString() });

/** For the OpenAPI description. */
export const ERROR_REPLY = {
  description: "What failed, and why",
  ...z.toJSONSchema(
    z.object({
      success: z.literal(false),
      error: z.object({ code: z.string(), message: z.string(), details: z.looseObject({ reason: z.string() }) }),
      meta: metaSchema,
    }),
  ),
};

/** The protocol has one code for each status, so our finer one goes in `details.reason`. */
export function sendProtocolError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const { status, code, message, details } = explain(error, request);
  if (status === 401) reply.header("www-authenticate", "Bearer");
  void reply
    .status(status)
    .type("application/json")
    .send({
      success: false,
      error: { code: CODES[status] ?? code.toUpperCase(), message, details: { reason: code, ...details } },
      meta: metaOf(request),
    });
}
