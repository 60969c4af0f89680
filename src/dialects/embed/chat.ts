import { z } from "zod";
import { workspacePath } from "../../agents/files.ts";
import { forbidden } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import { nameOf } from "../../runs/end-users.ts";
import type { Visit } from "../../runs/links.ts";
import { latestRun } from "../../runs/store.ts";
import type { App } from "../app.ts";
import { deliverySchema, filesSchema } from "../rest/new-message.ts";
import { answersSchema, id, label, messageText, optional, permissionReplySchema } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { type Guard, hasFiles, sessionIn } from "./guard.ts";
import { senderOf } from "./sender.ts";

const params = z.looseObject({ askId: id });

const sessionParams = z.looseObject({ sessionId: id });

const askIn = (visit: Visit, { askId }: { askId: string }) => ({ askId, sessionId: sessionIn(visit, undefined) });

export function chatRoutes(
  app: App,
  { db, runs, apps, tools }: Pick<Services, "db" | "runs" | "apps" | "tools">,
  guard: Guard,
): void {
  const config = { access: guard.write };

  app.post(
    "/messages",
    {
      config: { access: guard.add },
      schema: {
        body: z.object({
          message: messageText,
          sessionId: optional(id),
          key: id,
          delivery: optional(deliverySchema),
          files: optional(filesSchema),
        }),
      },
    },
    async ({ visit, body }) => {
      const sessionId = sessionIn(visit, body.sessionId);
      const mentioned = hasFiles(visit) ? body.files?.map(workspacePath) : undefined;
      const run = await runs.submit({
        to: apps.inPlace(visit.agent, { whileStarting: true }),
        actor: visit.actor,
        endUser: await senderOf(db, visit),
        origin: "page",
        session: sessionId === undefined ? undefined : { id: sessionId },
        text: body.message,
        delivery: body.delivery,
        attachments: mentioned && { mentioned },
        // Sending again after a lost reply finds the first run.
        runId: idFrom("run", JSON.stringify([visit.link.id, body])),
      });
      return { sessionId: run.sessionId, runId: run.id };
    },
  );

  // Only for the sender of the session's latest run.
  app.get("/consents", { config, schema: { querystring: z.object({ sessionId: id }) } }, async ({ visit, query }) => {
    const run = await latestRun(db, visit.agent.id, sessionIn(visit, query.sessionId));
    if (run?.endUser !== nameOf(await senderOf(db, visit))) return { consents: [] };
    return { consents: await tools.consentsFor(visit.agent.organizationId, run) };
  });

  app.post("/abort", { config, schema: { body: z.object({ sessionId: id }) } }, async ({ visit, body }) => {
    await runs.abort(visit.agent, sessionIn(visit, body.sessionId));
    return { aborted: true };
  });

  app.post(
    "/sessions/:sessionId/rename",
    { config, schema: { params: sessionParams, body: z.object({ title: label }) } },
    async ({ visit, params, body }) => {
      await runs.renameSession(visit.agent.id, sessionIn(visit, params.sessionId), body.title);
      return { renamed: true };
    },
  );

  app.post("/sessions/:sessionId/delete", { config, schema: { params: sessionParams } }, async ({ visit, params }) => {
    const sessionId = sessionIn(visit, params.sessionId);
    if (visit.link.sessionId !== null) throw forbidden("forbidden", "A link to one session cannot delete it.");
    await runs.deleteSession(visit.actor, visit.agent.id, sessionId);
    return { deleted: true };
  });

  app.post(
    "/permissions/:askId",
    { config, schema: { params, body: permissionReplySchema } },
    async ({ visit, params, body }) => {
      const { agent, link } = visit;
      if (body.reply === "always" && link.sessionId !== null)
        throw forbidden("forbidden", '"always" holds for all of the agent\'s sessions, and this link opens only one.');
      await runs.replyToPermission(visit.actor, agent, askIn(visit, params), body);
      return { replied: true };
    },
  );

  app.post(
    "/questions/:askId",
    { config, schema: { params, body: z.object({ answers: answersSchema.shape.answers.nullable() }) } },
    async ({ visit, params, body }) => {
      await runs.replyToQuestion(visit.actor, visit.agent, askIn(visit, params), body.answers);
      return { replied: true };
    },
  );
}
