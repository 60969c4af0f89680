import fastifyStatic from "@fastify/static";
import type { FastifyReply, FastifyRequest } from "fastify";
import { forbidden, HangarError } from "../../platform/errors.ts";
import { packagePath } from "../../platform/paths.ts";
import type { App } from "../app.ts";
import { answerQuestion } from "../publishing/asks.ts";
import { type Guard, keyInQuery } from "../publishing/guard.ts";
import { authenticateKey } from "../publishing/keys.ts";
import { tags } from "../publishing/schemas.ts";
import type { Services } from "../services.ts";
import { answerSchema, chatSchema, streamChat } from "./chat.ts";
import { type Widget, widgetOf } from "./store.ts";

export type WidgetConfig = Omit<Widget, "allowedOrigins"> & { agentName: string };

const ALLOW_ORIGIN = "access-control-allow-origin";

const allowReading = ({ headers }: FastifyRequest, reply: FastifyReply) =>
  reply.headers({
    [ALLOW_ORIGIN]: headers.origin ?? "*",
    "access-control-expose-headers": "retry-after, x-ratelimit-limit, x-ratelimit-remaining, x-ratelimit-reset",
    vary: "origin",
  });

export async function widgetRoutes(
  app: App,
  services: Pick<Services, "db" | "apps" | "runs" | "tools">,
  guard: Guard,
): Promise<void> {
  const { db } = services;
  await app.register(fastifyStatic, {
    root: packagePath("dist/web"),
    serve: false,
    preCompressed: true,
    maxAge: "5m",
    suppressWarning: true,
  });

  /** Any page may read why its key is refused. Only the listed ones may read more. */
  async function visitor(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    allowReading(request, reply);
    const { allowedOrigins } = await widgetOf(db, (await guard.identify(request, "widget")).target);
    if (allowedOrigins.length === 0 || allowedOrigins.includes(request.headers.origin ?? "")) return;
    reply.removeHeader(ALLOW_ORIGIN);
    throw forbidden("origin_not_allowed", "This origin is not among the widget's allowed origins.");
  }

  /** A preflight has no Authorization header. It passes with a bad key, so that the page can read the real refusal. */
  const preflight = (request: FastifyRequest, reply: FastifyReply) =>
    visitor(request, reply).catch((error) => {
      if (!(error instanceof HangarError) || error.code === "origin_not_allowed") throw error;
    });

  for (const name of ["chat", "answer", "config"]) {
    app.options(`/api/widget/${name}`, { config: { access: preflight }, schema: { hide: true } }, (_, reply) =>
      reply
        .status(204)
        .header("access-control-allow-methods", "GET, POST, OPTIONS")
        .header("access-control-allow-headers", "authorization, content-type")
        .header("access-control-max-age", 7200)
        .send(),
    );
  }

  app.post(
    "/api/widget/chat",
    {
      ...guard.to("widget", visitor),
      schema: { tags, summary: "Send a visitor's message, and stream the answer", body: chatSchema },
    },
    ({ pass, body }, reply) => streamChat(services, reply, { actor: pass.actor, target: pass.target.id }, body),
  );

  app.post(
    "/api/widget/answer",
    {
      config: { access: visitor },
      schema: { tags, summary: "Answer a question in a visitor's session", body: answerSchema },
    },
    async ({ pass, body }) => {
      await answerQuestion(services, pass.actor, body);
      return { success: true };
    },
  );

  // Every page view asks for this and for the script, so neither counts towards a limit.
  app.get(
    "/api/widget/config",
    { config: { access: visitor }, schema: { tags, summary: "Read a widget's look" } },
    async ({ pass }): Promise<WidgetConfig> => {
      const { allowedOrigins: _, ...look } = await widgetOf(db, pass.target);
      return { ...look, agentName: pass.target.name };
    },
  );

  /** The script is the same for all, so it needs no key. A wrong one is still worth telling at once. */
  async function keyIfGiven(request: FastifyRequest): Promise<void> {
    if (keyInQuery(request)) await authenticateKey(db, keyInQuery(request));
  }
  app.get(
    "/api/widget/script",
    { config: { access: keyIfGiven }, schema: { tags, summary: "Load the widget", security: [] } },
    (_, reply) =>
      reply
        .headers({ [ALLOW_ORIGIN]: "*", "cross-origin-resource-policy": "cross-origin", vary: "accept-encoding" })
        .sendFile("widget.js"),
  );
}
