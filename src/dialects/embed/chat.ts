import { z } from "zod";
import { forbidden } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import type { Visit } from "../../runs/links.ts";
import type { App } from "../app.ts";
import { answersSchema, id, messageText, optional, permissionReplySchema } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { type Guard, sessionIn } from "./guard.ts";

const params = z.looseObject({ askId: id });

const askIn = (visit: Visit, { askId }: { askId: string }) => ({ askId, sessionId: sessionIn(visit, undefined) });

export function chatRoutes(app: App, { runs, apps }: Services, guard: Guard): void {
  const config = { access: guard.write };

  app.post(
    "/messages",
    {
      config: { access: guard.add },
      schema: { body: z.object({ message: messageText, sessionId: optional(id), key: id }) },
    },
    async ({ visit, body }) => {
      const actor = { organizationId: visit.agent.organizationId, userId: null, via: visit.link.id };
      const run = await apps.sendInPlace(actor, visit.agent, {
        text: body.message,
        sessionId: sessionIn(visit, body.sessionId),
        // Sending again after a lost reply finds the first run.
        runId: idFrom("run", JSON.stringify([visit.link.id, body])),
        whileStarting: true,
      });
      return { sessionId: run.sessionId, runId: run.id };
    },
  );

  app.post("/abort", { config, schema: { body: z.object({ sessionId: id }) } }, async ({ visit, body }) => {
    await runs.abort(visit.agent, sessionIn(visit, body.sessionId));
    return { aborted: true };
  });

  app.post(
    "/permissions/:askId",
    { config, schema: { params, body: permissionReplySchema } },
    async ({ visit, params, body }) => {
      const { agent, link } = visit;
      if (body.reply === "always" && link.sessionId !== null)
        throw forbidden("forbidden", '"always" holds for all of the agent\'s sessions, and this link opens only one.');
      const actor = { organizationId: agent.organizationId, userId: null, via: link.id };
      await runs.replyToPermission(actor, agent, askIn(visit, params), body);
      return { replied: true };
    },
  );

  app.post(
    "/questions/:askId",
    { config, schema: { params, body: z.object({ answers: answersSchema.shape.answers.nullable() }) } },
    async ({ visit, params, body }) => {
      await runs.replyToQuestion(visit.agent, askIn(visit, params), body.answers);
      return { replied: true };
    },
  );
}
