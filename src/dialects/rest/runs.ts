import { z } from "zod";
import { denial } from "../../accounts/access.ts";
import { labelFilterSchema } from "../../platform/labels.ts";
import { endUserOf, mayActFor } from "../../runs/end-users.ts";
import { listRuns } from "../../runs/listing.ts";
import { textOfRun } from "../../runs/messages.ts";
import { getRun, reloadRun } from "../../runs/store.ts";
import type { App } from "../app.ts";
import { whenClosed } from "../http/streams.ts";
import type { Services } from "../services.ts";
import { runSchema, runStatus, viewRun } from "./run-view.ts";
import { agentParams, id, nextCursor, pageQuery } from "./schemas.ts";
import { agentOf } from "./views.ts";

const tags = ["Messages"];
const params = agentParams.extend({ runId: id });

export function runRoutes(app: App, { db, runs, tools }: Pick<Services, "db" | "runs" | "tools">): void {
  app.get(
    "/agents/:agentId/runs",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List runs, newest first",
        params: agentParams,
        querystring: pageQuery.extend({
          sessionId: id.optional(),
          status: runStatus.optional(),
          label: labelFilterSchema.optional(),
        }),
        response: { 200: z.object({ runs: z.array(runSchema), nextCursor }) },
      },
    },
    async (request) => {
      const agent = await agentOf({ db }, request);
      const page = await listRuns(db, agent.id, request.query);
      const views = await Promise.all(page.items.map((run) => viewRun(db, agent.organizationId, run)));
      return { runs: views, nextCursor: page.nextCursor };
    },
  );

  app.get(
    "/agents/:agentId/runs/:runId",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read a run, or wait for its end",
        params,
        querystring: z.object({
          wait: z.coerce.number().min(0).max(600).default(0).describe("Seconds to hold until it ends."),
        }),
        response: {
          200: runSchema.extend({
            text: z.string().nullable().describe("All that the agent said; null until the run ends."),
            consents: z
              .array(z.object({ url: z.url(), idpName: z.string() }))
              .describe("Links at which its end user can authorize the functions that failed for want of that."),
          }),
        },
      },
    },
    async (request, reply) => {
      const agent = await agentOf({ db }, request);
      const { caller, params, query } = request;
      const run = await runs.wait(await getRun(db, agent.id, params.runId), query.wait * 1000, whenClosed(reply));
      const endUser = endUserOf(run);
      // Completing a link connects an account to its user, which is as much as acting for them.
      const mayConsent = endUser && mayActFor(caller, endUser) && !denial(caller, "agents:write");
      return {
        ...(await viewRun(db, agent.organizationId, run)),
        text: run.endedAt === null ? null : await textOfRun(db, run),
        consents: mayConsent ? await tools.consentsFor(caller.organizationId, run) : [],
      };
    },
  );

  app.post(
    "/agents/:agentId/runs/:runId/cancel",
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Abort one run, and let the others of its session go on",
        params,
        response: { 200: runSchema.extend({ cancelled: z.boolean().describe("False if it had ended already.") }) },
      },
    },
    async (request) => {
      const agent = await agentOf({ db }, request);
      const run = await getRun(db, agent.id, request.params.runId);
      const cancelled = await runs.cancel(run);
      return { ...(await viewRun(db, agent.organizationId, await reloadRun(db, run))), cancelled };
    },
  );
}
