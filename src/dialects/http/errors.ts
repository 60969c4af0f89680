import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { hasZodFastifySchemaValidationErrors } from "fastify-type-provider-zod";
import { HangarError, invalid, unavailable } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { isDiskFull } from "../../platform/reserve.ts";
import { RuntimeUnreachable } from "../../sandbox/runtime.ts";

/** Any failure as one that can be told to the caller. Each dialect puts the result in its own format. */
export function explain(error: unknown, request: FastifyRequest): HangarError {
  if (error instanceof HangarError) return error;
  if (error instanceof RuntimeUnreachable) return unavailable("runtime_unreachable", error.message);
  if (hasZodFastifySchemaValidationErrors(error)) {
    const issues = error.validation.slice(0, 10).map(({ instancePath, message }) => {
      return `${instancePath.slice(1).replaceAll("/", ".") || error.validationContext}: ${message}`;
    });
    return invalid("invalid_request", `${issues.join("; ")}.`);
  }

  const { code, statusCode = 500, message } = Object(error) as FastifyError;
  if (code === "FST_ERR_CTP_BODY_TOO_LARGE") {
    return new HangarError(413, "body_too_large", `The body is larger than ${request.routeOptions.bodyLimit} bytes.`);
  }
  if (statusCode < 500) return new HangarError(statusCode, "invalid_request", message);

  request.log.error({ err: error }, "a request failed");
  if (isDiskFull(error)) {
    return new HangarError(
      507,
      "disk_full",
      "The server's data disk is full, so nothing was stored. Free some space, and try again.",
    );
  }
  return new HangarError(
    500,
    "internal_error",
    `Something went wrong on the server. Its log has the cause, under ${request.id}.`,
  );
}

export const noSuchRoute =
  ({ publicUrl }: Pick<Platform, "publicUrl">) =>
  async ({ method }: FastifyRequest) => {
    throw new HangarError(
      404,
      "route_not_found",
      `There is no such ${method} route. ${publicUrl()}/api/docs lists them all.`,
    );
  };

export function sendError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const { status, message, code, details } = explain(error, request);
  if (status === 401) reply.header("www-authenticate", "Bearer");
  void reply
    .status(status)
    .type("application/json")
    .send({ error: message, code, ...details });
}
