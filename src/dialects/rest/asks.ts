import { z } from "zod";
import { requireRunningOrParked } from "../../agents/lifecycle.ts";
import { pendingAsks } from "../../runs/asks.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import {
  agentParams,
  answersSchema,
  id,
  pendingQuestionSchema,
  permissionReplySchema,
  permissionSchema,
} from "./schemas.ts";
import { agentOf } from "./views.ts";

const tags = ["Permissions and questions"];
const askParams = agentParams.extend({ askId: id });

export function askRoutes(app: App, services: Pick<Services, "db" | "runs">): void {
  const { db, runs } = services;
  const pending = async (request: Parameters<typeof agentOf>[1]) =>
    pendingAsks(db, requireRunningOrParked(await agentOf(services, request)).id);

  app.get(
    "/agents/:agentId/permissions",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List pending permission requests",
        params: agentParams,
        response: { 200: z.object({ permissions: z.array(permissionSchema) }) },
      },
    },
    async (request) => ({ permissions: (await pending(request)).filter((ask) => ask.kind === "permission") }),
  );

  app.post(
    "/agents/:agentId/permissions/:askId/reply",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Answer a permission request",
        params: askParams,
        body: permissionReplySchema,
        response: { 200: z.object({ replied: z.literal(true), reply: permissionReplySchema.shape.reply }) },
      },
    },
    async (request) => {
      await runs.replyToPermission(request.caller, await agentOf(services, request), request.params, request.body);
      return { replied: true as const, reply: request.body.reply };
    },
  );

  app.get(
    "/agents/:agentId/questions",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List pending questions",
        params: agentParams,
        response: { 200: z.object({ questions: z.array(pendingQuestionSchema) }) },
      },
    },
    async (request) => ({ questions: (await pending(request)).filter((ask) => ask.kind === "question") }),
  );

  app.post(
    "/agents/:agentId/questions/:askId/reply",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Answer a question",
        params: askParams,
        body: answersSchema,
        response: { 200: z.object({ replied: z.literal(true) }) },
      },
    },
    async (request) => {
      await runs.replyToQuestion(
        request.caller,
        await agentOf(services, request),
        request.params,
        request.body.answers,
      );
      return { replied: true as const };
    },
  );

  app.post(
    "/agents/:agentId/questions/:askId/reject",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Decline to answer a question",
        params: askParams,
        response: { 200: z.object({ rejected: z.literal(true) }) },
      },
    },
    async (request) => {
      await runs.replyToQuestion(request.caller, await agentOf(services, request), request.params, null);
      return { rejected: true as const };
    },
  );
}
