import { z } from "zod";
import type { Caller } from "../../../../accounts/access.ts";
import type { WorkflowRun } from "../../../../catalog/workflows/runs.ts";
import { asEndUser, nameOf } from "../../../../runs/end-users.ts";
import type { App } from "../../../app.ts";
import { whenClosed } from "../../../http/streams.ts";
import type { Services } from "../../../services.ts";
import { id, nextCursor, pageQuery } from "../../schemas.ts";
import { named, runSummary, runView, summaryOfRun, values, viewOfRun } from "./views.ts";

const tags = ["Workflows"];
const AT = "/api/agent/workflows/:idOrName";
const runParams = named.extend({ runId: id });
const wait = z.coerce.number().min(0).max(600).describe("How many seconds to wait for the run to end.");
/** Just under the minute after which many proxies give up. */
const DEFAULT_WAIT_SECONDS = 55;

export function runRoutes(app: App, { automation: { workflows } }: Pick<Services, "automation">): void {
  const workflowOf = ({ caller, params }: { caller: Caller; params: z.infer<typeof named> }) =>
    workflows.get(caller.organizationId, params.idOrName);
  const view = async (run: WorkflowRun) => viewOfRun(run, await workflows.stepsOf(run));

  app.post(
    `${AT}/execute`,
    {
      config: { access: "agents:write" },
      schema: {
        tags,
        summary: "Run a workflow",
        description: "If the wait is over first, the status is `running` and the run goes on.",
        params: named,
        querystring: z.object({ wait: wait.default(DEFAULT_WAIT_SECONDS) }),
        body: z.strictObject({ inputs: values.nullish() }).nullish(),
        response: { 200: runView },
      },
    },
    async (request, reply) => {
      const workflow = await workflowOf(request);
      const endUser = nameOf(asEndUser(request.caller));
      const runId = await workflows.start(workflow, request.body?.inputs ?? {}, { endUser });
      return view(await workflows.wait(workflow, runId, request.query.wait * 1000, whenClosed(reply)));
    },
  );

  app.get(
    `${AT}/runs`,
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List a workflow's runs, newest first",
        params: named,
        querystring: pageQuery,
        response: { 200: z.object({ runs: z.array(runSummary), nextCursor }) },
      },
    },
    async (request) => {
      const { items, nextCursor } = await workflows.listRuns(await workflowOf(request), request.query);
      return { runs: items.map(summaryOfRun), nextCursor };
    },
  );

  app.get(
    `${AT}/runs/:runId`,
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "Read a workflow's run",
        params: runParams,
        querystring: z.object({ wait: wait.default(0) }),
        response: { 200: runView },
      },
    },
    async (request, reply) => {
      const { params, query } = request;
      return view(await workflows.wait(await workflowOf(request), params.runId, query.wait * 1000, whenClosed(reply)));
    },
  );

  app.post(
    `${AT}/runs/:runId/abort`,
    {
      config: { access: "agents:write" },
      schema: { tags, summary: "Abort a workflow's run", params: runParams, response: { 200: runView } },
    },
    async (request) => view(await workflows.abort(await workflowOf(request), request.params.runId)),
  );
}
