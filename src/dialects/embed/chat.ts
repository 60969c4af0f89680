import { z } from "zod";
import { forbidden } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import { nameOf } from "../../runs/end-users.ts";
import type { Visit } from "../../runs/links.ts";
import { latestRun } from "../../runs/store.ts";
import type { App } from "../app.ts";
import { answersSchema, id, messageText, optional, permissionReplySchema } from "../rest/schemas.ts";
import type { Services } from "../services.ts";
import { type Guard, sessionIn } from "./guard.ts";
import { senderOf } from "./sender.ts";

const params = z.looseObject({ askId: id });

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
      schema: { body: z.object({ message: messageText, sessionId: optional(id), key: id }) },
    },
    async ({ visit, body }) => {
      const sessionId = sessionIn(visit, body.sessionId);
      const run = await runs.submit({
        to: apps.inPlace(visit.agent, { whileStarting: true }),
        actor: visit.actor,
        endUser: await senderOf(db, visit),
        origin: "page",
        session: sessionId === undefined ? undefined : { id: sessionId },
        text: body.message,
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
