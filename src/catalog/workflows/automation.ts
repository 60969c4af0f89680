import type { Actor } from "../../accounts/access.ts";
import { badGateway } from "../../platform/errors.ts";
import { idFrom } from "../../platform/ids.ts";
import type { Jobs } from "../../platform/jobs.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Values } from "../tools/fields.ts";
import { pruneTriggerEvents } from "../triggers/events.ts";
import { createTriggers } from "../triggers/triggers.ts";
import { type Callee, type CalleeParts, createCallees, type Invocation } from "./callees.ts";
import { pruneRuns } from "./runs.ts";
import { createWorkflows } from "./workflows.ts";

export type Automation = Awaited<ReturnType<typeof createAutomation>>;

type Dependencies = Pick<Platform, "vault" | "settings" | "publicUrl"> & CalleeParts & { jobs: Jobs };

const PRUNING_MS = 600_000;
const DAY_MS = 86_400_000;

/** Workflows and triggers: the work that starts functions and apps with nobody watching. */
export async function createAutomation({ db, vault, settings, publicUrl, jobs, tools, apps, runs }: Dependencies) {
  const callees = createCallees({ db, tools, apps, runs });
  const workflows = createWorkflows({ db, jobs }, callees);
  const triggers = createTriggers({ db, vault, publicUrl, jobs, tools }, { invoke, describeCallee });
  jobs.every("prune workflow runs and trigger events", PRUNING_MS, () => prune());

  /** The result of an app, function or workflow, or an error that says why there is none. */
  async function invoke(actor: Actor, callee: Callee, inputs: Values, invocation: Invocation): Promise<unknown> {
    if (callee.workflow === undefined) return callees.call(actor, callee, inputs, invocation);
    const workflow = await workflows.get(actor.organizationId, callee.workflow);
    const id = idFrom("wfr", `${workflow.id} ${invocation.id}`);
    await workflows.start(workflow, inputs, { ...invocation, id });
    while (true) {
      const { status, result, error } = await workflows.wait(workflow, id, DAY_MS, invocation.signal);
      if (status === "succeeded") return JSON.parse(String(result));
      if (status !== "running") throw badGateway("workflow_failed", String(error));
      invocation.signal?.throwIfAborted();
    }
  }

  /** `hasShell` says whether a message to it can reach an app that has a shell. */
  async function describeCallee(organizationId: number, callee: Callee) {
    if (callee.workflow === undefined) return callees.describe(organizationId, callee);
    const { id, name, definition } = await workflows.get(organizationId, callee.workflow);
    const nodes = await workflows.describeNodes(organizationId, definition);
    return { id, name, hasShell: nodes.some(({ hasShell }) => hasShell) };
  }

  async function prune(before = Date.now() - settings.HANGAR_EVENT_RETENTION_DAYS * DAY_MS) {
    await pruneRuns(db, before);
    await pruneTriggerEvents(db, before);
  }

  return {
    workflows,
    triggers,
    invoke,
    describeCallee,
    prune,
    open: triggers.open,
  };
}
