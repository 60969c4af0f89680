import { z } from "zod";
import { seedFor } from "../../accounts/idempotency.ts";
import { workspacePath } from "../../agents/files.ts";
import { findPersona } from "../../catalog/apps/personas.ts";
import { isAgentId } from "../../catalog/apps/recipients.ts";
import { idFrom } from "../../platform/ids.ts";
import { readHistory } from "../../runs/history.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { newMessageSchema } from "./new-message.ts";
import {
  agentParams,
  id,
  idempotencyHeaders,
  limit,
  messageSchema,
  nextCursor,
  optional,
  pageQuery,
} from "./schemas.ts";
import { addressOf } from "./senders.ts";
import { agentOf } from "./views.ts";

const tags = ["Messages"];

export function messageRoutes(app: App, services: Pick<Services, "db" | "vault" | "runs" | "apps" | "models">): void {
  const { db, runs, apps, models } = services;

  app.post(
    "/agents/:agentId/messages",
    {
      config: { access: "agents:write", callsApps: true },
      schema: {
        tags,
        summary: "Send a message",
        description: "Answers as soon as the message is stored. A session's messages run one at a time, in order.",
        params: agentParams,
        headers: idempotencyHeaders,
        body: newMessageSchema,
        response: {
          200: z.object({
            sessionId: id,
            sent: z.literal(true),
            runId: id,
            steered: z
              .boolean()
              .optional()
              .describe("With delivery steer: whether it joined the running run, which runId then names."),
          }),
        },
      },
    },
    async (request) => {
      const { caller, headers, body } = request;
      const target = request.params.agentId;
      const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], [target, body]);
      const isApp = !isAgentId(target) && (await findPersona(db, caller.organizationId, target));
      const runId = idFrom("run", seed);
      const model = body.model === undefined ? undefined : await models.choose(caller.organizationId, body.model);
      const run = await runs.submit({
        to: isApp
          ? apps.recipient(target)
          : apps.inPlace(await agentOf(services, request), { whileStarting: body.whenReady }),
        ...(await addressOf(db, caller, body)),
        origin: "api",
        text: body.message,
        labels: body.labels,
        model: model?.id,
        attachments: body.files?.length ? { files: [...new Set(body.files.map(workspacePath))] } : undefined,
        outputSchema: body.outputSchema,
        delivery: body.delivery,
        runId,
      });
      const steered = body.delivery === "steer" ? run.id !== runId : undefined;
      return { sessionId: run.sessionId, sent: true as const, runId: run.id, steered };
    },
  );

  app.get(
    "/agents/:agentId/messages",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read messages, oldest first",
        params: agentParams,
        querystring: pageQuery.extend({
          sessionId: id.optional(),
          limit: limit.optional().describe("Without it, all messages come at once."),
          order: z.enum(["asc", "desc"]).optional(),
        }),
        response: {
          200: z.object({
            messages: z.array(messageSchema),
            nextCursor,
            lastEventId: z.int().describe("Follow events after this one to continue from exactly here."),
          }),
        },
      },
    },
    async (request) => readHistory(db, (await agentOf(services, request)).id, request.query),
  );

  app.post(
    "/agents/:agentId/abort",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Abort the running and queued runs of one session, or of all",
        params: agentParams,
        body: z.object({ sessionId: optional(id) }).nullish(),
        response: {
          200: z.union([
            z.object({ agentId: id, sessionId: id, aborted: z.literal(true) }),
            z.object({ agentId: id, aborted: z.array(id).describe("The sessions that were busy.") }),
          ]),
        },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const sessionId = request.body?.sessionId;
      const aborted = await runs.abort(agent, sessionId);
      return sessionId === undefined
        ? { agentId: agent.id, aborted }
        : { agentId: agent.id, sessionId, aborted: true as const };
    },
  );
}
