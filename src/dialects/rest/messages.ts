import { z } from "zod";
import { denial } from "../../accounts/access.ts";
import { seedFor } from "../../accounts/idempotency.ts";
import { findPersona } from "../../catalog/apps/personas.ts";
import { isAgentId } from "../../catalog/apps/recipients.ts";
import { idFrom } from "../../platform/ids.ts";
import { endUserOf, mayActFor } from "../../runs/end-users.ts";
import { readHistory } from "../../runs/history.ts";
import { textOfRun } from "../../runs/messages.ts";
import { listSessions } from "../../runs/sessions.ts";
import { getRun } from "../../runs/store.ts";
import type { App } from "../app.ts";
import { whenClosed } from "../http/streams.ts";
import type { Services } from "../services.ts";
import {
  agentParams,
  id,
  idempotencyHeaders,
  limit,
  messageSchema,
  messageText,
  nextCursor,
  optional,
  pageQuery,
  sessionSchema,
} from "./schemas.ts";
import { addressOf } from "./senders.ts";
import { agentOf, viewSessions } from "./views.ts";

const tags = ["Messages"];

export function messageRoutes(
  app: App,
  services: Pick<Services, "db" | "vault" | "publicUrl" | "runs" | "apps" | "tools">,
): void {
  const { db, runs, apps, tools } = services;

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
        body: z.object({
          message: messageText,
          sessionId: optional(id).describe("Without it, a new session begins."),
          user: optional(id).describe(
            "The end user that the message is from. A name of another realm, such as user:1, needs members:write.",
          ),
        }),
        response: { 200: z.object({ sessionId: id, sent: z.literal(true), runId: id }) },
      },
    },
    async (request) => {
      const { caller, headers, body } = request;
      const target = request.params.agentId;
      const seed = await seedFor(services, caller.organizationId, headers["idempotency-key"], [target, body]);
      const isApp = !isAgentId(target) && (await findPersona(db, caller.organizationId, target));
      const run = await runs.submit({
        to: isApp ? apps.recipient(target) : apps.inPlace(await agentOf(services, request)),
        ...(await addressOf(db, caller, body)),
        origin: "api",
        text: body.message,
        runId: idFrom("run", seed),
      });
      return { sessionId: run.sessionId, sent: true as const, runId: run.id };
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

  app.get(
    "/agents/:agentId/sessions",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List sessions, oldest first",
        params: agentParams,
        querystring: pageQuery,
        response: { 200: z.object({ sessions: z.array(sessionSchema), nextCursor }) },
      },
    },
    async (request) => {
      const agent = await agentOf(services, request);
      const page = await listSessions(db, agent.id, request.query);
      const { sessions } = await viewSessions(services, request.caller, agent, page.items);
      return { sessions, nextCursor: page.nextCursor };
    },
  );

  app.get(
    "/agents/:agentId/runs/:runId",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read a run, or wait for its end",
        params: agentParams.extend({ runId: id }),
        querystring: z.object({
          wait: z.coerce.number().min(0).max(600).default(0).describe("Seconds to hold until it ends."),
        }),
        response: {
          200: z.object({
            runId: id,
            sessionId: id,
            status: z.enum(["queued", "running", "waiting", "succeeded", "failed", "aborted"]),
            text: z.string().nullable().describe("All that the agent said; null until the run ends."),
            output: z.string().nullable().describe("The last thing that the agent said; null until the run ends."),
            error: z.string().nullable(),
            origin: z.string().describe("The way that it came in, such as api, page, channel or openai."),
            endUser: z.object({ realm: z.string(), id: z.string() }).nullable().describe("Whom it acts for."),
            userId: z.int().nullable().describe("The member who sent it, if one did."),
            consents: z
              .array(z.object({ url: z.url(), idpName: z.string() }))
              .describe("Links at which its end user can authorize the functions that failed for want of that."),
          }),
        },
      },
    },
    async (request, reply) => {
      const agent = await agentOf(services, request);
      const { caller, params, query } = request;
      const run = await runs.wait(await getRun(db, agent.id, params.runId), query.wait * 1000, whenClosed(reply));
      const endUser = endUserOf(run) ?? null;
      // Completing a link connects an account to its user, which is as much as acting for them.
      const mayConsent = endUser && mayActFor(caller, endUser) && !denial(caller, "agents:write");
      return {
        ...run,
        runId: run.id,
        text: run.endedAt === null ? null : await textOfRun(db, run),
        endUser,
        consents: mayConsent ? await tools.consentsFor(caller.organizationId, run) : [],
      };
    },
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
