import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import { createChanges } from "../../platform/concurrency.ts";
import { conflict, HangarError, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { PageRequest } from "../../platform/paging.ts";
import type { Platform } from "../../platform/platform.ts";
import type { CallContext } from "../tools/call.ts";
import { readValues, type Values } from "../tools/fields.ts";
import { pick, type Reference } from "../tools/store.ts";
import { Abandoned, type Callees } from "./callees.ts";
import { execute } from "./execute.ts";
import { type Ending, endRun, findRun, listRuns, openRuns, requireRoom, stepsOf, type WorkflowRun } from "./runs.ts";
import type { WorkflowDefinition } from "./schema.ts";
import { listWorkflows, type Workflow, writeWorkflow } from "./store.ts";

declare module "../../platform/jobs.ts" {
  interface JobKinds {
    "workflow.run": { organizationId: number; id: string };
  }
}

const RUNS_AT_ONCE = 32;

export function createWorkflows({ db, jobs }: Pick<Platform, "db"> & { jobs: Jobs }, callees: Callees) {
  const endings = createChanges();
  const inProgress = new Map<string, AbortController>();

  async function end(id: string, ending: Ending) {
    const ended = await endRun(db, id, ending);
    endings.announce(id);
    return ended;
  }

  async function abort(id: string, error: string) {
    const ended = await end(id, { status: "aborted", error });
    inProgress.get(id)?.abort(new Abandoned(error));
    return ended;
  }

  jobs.handle("workflow.run", {
    concurrency: RUNS_AT_ONCE,
    async run({ organizationId, id }, closing) {
      const stop = new AbortController();
      const onClosing = () => stop.abort();
      closing.addEventListener("abort", onClosing);
      inProgress.set(id, stop);
      try {
        const run = await findRun(db, organizationId, id);
        if (run?.status === "running") await end(id, await execute(db, callees, run, stop.signal));
      } catch (error) {
        if (error instanceof HangarError && !stop.signal.aborted)
          await end(id, { status: "failed", error: error.message });
        else if (!(stop.signal.reason instanceof Abandoned)) throw error;
      } finally {
        closing.removeEventListener("abort", onClosing);
        inProgress.delete(id);
      }
    },
    giveUp: ({ id }) =>
      end(id, { status: "failed", error: "Something went wrong on the server. Its log has the cause." }),
  });

  const find = async (organizationId: number, reference: Reference) =>
    pick(await listWorkflows(db, organizationId, reference), reference);

  async function getRun({ organizationId, id: workflowId }: Workflow, id: string) {
    const run = await findRun(db, organizationId, id);
    if (run?.workflowId !== workflowId) throw notFound("run", id);
    return run;
  }

  /** Throws if a node's function or app does not exist. */
  const describeNodes = (organizationId: number, { nodes }: WorkflowDefinition) =>
    Promise.all(
      nodes.map((node) =>
        callees.describe(organizationId, node).catch((error) => {
          if (!(error instanceof HangarError)) throw error;
          throw new HangarError(error.status, error.code, `Node ${node.name}: ${error.message}`);
        }),
      ),
    );

  return {
    find,
    describeNodes,
    list: (organizationId: number) => listWorkflows(db, organizationId),
    listRuns: ({ organizationId, id }: Workflow, page: PageRequest) => listRuns(db, organizationId, id, page),
    stepsOf: (run: WorkflowRun) => stepsOf(db, run),

    async get(organizationId: number, reference: Reference) {
      const workflow = await find(organizationId, reference);
      if (!workflow) throw notFound("workflow", reference);
      return workflow;
    },

    async save(actor: Actor, definition: WorkflowDefinition) {
      await describeNodes(actor.organizationId, definition);
      return db.transaction().execute(async (tx) => {
        const saved = await writeWorkflow(tx, actor.organizationId, definition);
        await audit(tx, actor, `workflow.${saved.status}`, String(saved.id), { name: definition.name });
        return saved;
      });
    },

    /** Runs in progress go on either way. */
    setDeployed: (actor: Actor, { id, name }: Workflow, deployed: boolean) =>
      db.transaction().execute(async (tx) => {
        await tx
          .updateTable("workflows")
          .set({ deployed: Number(deployed) })
          .where("id", "=", id)
          .execute();
        await audit(tx, actor, deployed ? "workflow.deployed" : "workflow.undeployed", String(id), { name });
      }),

    async remove(actor: Actor, { id, name }: Workflow): Promise<void> {
      const runs = await db.transaction().execute(async (tx) => {
        const open = await openRuns(tx, actor.organizationId);
        await tx.deleteFrom("workflows").where("id", "=", id).execute();
        await audit(tx, actor, "workflow.deleted", String(id), { name });
        return open.filter(({ workflowId }) => workflowId === id);
      });
      for (const run of runs) await abort(run.id, "The workflow was deleted.");
    },

    /** Stores a run and returns its id. Starting again under the same id does nothing. */
    async start(
      workflow: Workflow,
      given: Values,
      { id = newId("wfr"), sessionId, endUser }: CallContext & { id?: string },
    ) {
      const { organizationId, definition } = workflow;
      await db.transaction().execute(async (tx) => {
        if (await findRun(tx, organizationId, id)) return;
        if (!workflow.deployed)
          throw conflict("not_deployed", `${workflow.name} is undeployed. Deploy it, or import it again.`);
        const inputs = readValues(definition.inputFields ?? {}, given, `Invalid input for ${workflow.name}`);
        await requireRoom(tx, organizationId);
        const texts = { definition: JSON.stringify(definition), inputs: JSON.stringify(inputs) };
        const run = { id, organizationId, workflowId: workflow.id, sessionId, endUser, createdAt: Date.now() };
        await tx
          .insertInto("workflowRuns")
          .values({ ...run, ...texts, status: "running" })
          .execute();
        await jobs.add(tx, { kind: "workflow.run", key: id, organizationId, payload: { organizationId, id } });
      });
      return id;
    },

    /** The run once it has ended, or as it is when time is up or `signal` fires. */
    async wait(workflow: Workflow, id: string, ms: number, signal?: AbortSignal): Promise<WorkflowRun> {
      const ended = () => getRun(workflow, id).then((run) => (run.endedAt === null ? undefined : run));
      return (await endings.until(id, ended, ms, signal)) ?? getRun(workflow, id);
    },

    async abort(workflow: Workflow, id: string): Promise<WorkflowRun> {
      await getRun(workflow, id);
      if (!(await abort(id, "The run was aborted."))) throw conflict("run_ended", "This run has ended already.");
      return getRun(workflow, id);
    },
  };
}
