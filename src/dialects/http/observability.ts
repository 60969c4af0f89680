import { timingSafeEqual } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { collectDefaultMetrics, Histogram } from "prom-client";
import { z } from "zod";
import { HangarError, unauthorized } from "../../platform/errors.ts";
import { sha256 } from "../../platform/ids.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { bearerOf } from "./access.ts";

/** Logs and times each request under its route's pattern. The URL itself can hold a link's token, so it is never logged. */
export function observeRequests(app: App, { metrics }: Pick<Services, "metrics">): void {
  const durations = new Histogram({
    name: "hangar_http_request_seconds",
    help: "Time to answer a request",
    labelNames: ["method", "route", "status"],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
    registers: [metrics],
  });
  app.addHook("onRequest", async (request, reply) => {
    reply.headers({
      "x-request-id": request.id,
      "x-content-type-options": "nosniff",
      "referrer-policy": "no-referrer",
    });
  });
  app.addHook("onResponse", async (request, reply) => {
    const labels = { method: request.method, route: request.routeOptions.url ?? "unknown", status: reply.statusCode };
    durations.observe(labels, reply.elapsedTime / 1000);
    // Clients poll, so reads that succeed would drown out the rest.
    const level = request.method === "GET" && reply.statusCode < 400 ? "debug" : "info";
    request.log[level](
      { ...labels, ms: Math.round(reply.elapsedTime), organizationId: request.caller?.organizationId },
      "request",
    );
  });
}

export function operationRoutes(
  app: App,
  { agents, metrics, settings }: Pick<Services, "settings" | "metrics" | "agents">,
): void {
  app.get(
    "/api/health",
    {
      config: { access: "public" },
      schema: {
        tags: ["Server"],
        summary: "Check that agents can be created",
        security: [],
        response: { 200: z.object({ status: z.literal("ok"), timestamp: z.iso.datetime() }) },
      },
    },
    async (request) => {
      await agents.runtime.ping().catch((err) => {
        request.log.warn({ err }, "the runtime is unreachable");
        throw new HangarError(
          503,
          "runtime_unreachable",
          "The Docker engine cannot be reached. Run hangar doctor on the host.",
        );
      });
      return { status: "ok" as const, timestamp: new Date().toISOString() };
    },
  );

  // Metrics speak of all organizations, so no organization's token opens them.
  async function operatorOnly(request: FastifyRequest) {
    const [given, expected] = [bearerOf(request), settings.HANGAR_METRICS_TOKEN];
    if (given && expected && timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(expected)))) return;
    throw unauthorized("Send the server's HANGAR_METRICS_TOKEN as a Bearer token.");
  }
  if (settings.HANGAR_METRICS_TOKEN) collectDefaultMetrics({ register: metrics });
  app.get("/metrics", { config: { access: operatorOnly }, schema: { hide: true } }, async (_, reply) =>
    reply.type(metrics.contentType).send(await metrics.metrics()),
  );
}
