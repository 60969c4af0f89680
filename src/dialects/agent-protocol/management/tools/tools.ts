import type { Actor } from "../../../../accounts/access.ts";
import { audit } from "../../../../accounts/audit.ts";
import { exportWorkflow } from "../../../../catalog/dsl/export.ts";
import type { CatalogParts } from "../../../../catalog/dsl/import.ts";
import { conflict, notFound } from "../../../../platform/errors.ts";
import { idFrom } from "../../../../platform/ids.ts";
import { protocolIdFrom } from "../../ids.ts";
import type { ManagementJobs } from "../jobs.ts";
import type { ManagementParts } from "../management.ts";
import { type Bundle, type BundleFiles, readBundle, zipBundle } from "./bundle.ts";
import { createDrafts } from "./drafts.ts";
import { install, unsetVariables } from "./install.ts";

const MAX_DRAFTS = 200;

/** A workflow keeps its name for life, so one from an import file has an id here too. */
const subjectOf = (organizationId: number, name: string) => ({ id: protocolIdFrom("a", organizationId, name), name });

/** An import is a draft that nothing calls. Deploying makes it the workflow of that name. */
export function createToolTransfers(
  parts: CatalogParts & Pick<ManagementParts, "vault" | "dsl">,
  jobs: ManagementJobs,
) {
  const { db } = parts;
  const { workflows } = parts.automation;
  const { uploads } = parts.knowledge;
  const drafts = createDrafts(parts);

  async function list(organizationId: number) {
    const [installed, drafted] = [await workflows.list(organizationId), await drafts.names(organizationId)];
    return [...new Set([...installed.map(({ name }) => name), ...drafted])].sort().map((name) => ({
      ...subjectOf(organizationId, name),
      workflow: installed.find((workflow) => workflow.name === name),
      hasDraft: drafted.includes(name),
    }));
  }

  async function get(organizationId: number, id: string) {
    const tool = (await list(organizationId)).find((one) => one.id === id || String(one.workflow?.id) === id);
    if (!tool) throw notFound("tool", id);
    return tool;
  }

  const importing = jobs.define<{ bundle: Bundle; warnings: string[] }>("TOOLS", "IMPORT", async ({ actor, input }) => {
    const { bundle, warnings } = input;
    const { id, name } = subjectOf(actor.organizationId, bundle.workflow.name);
    if ((await drafts.names(actor.organizationId)).filter((other) => other !== name).length >= MAX_DRAFTS)
      throw conflict("too_many_drafts", `An organization may have ${MAX_DRAFTS} imports that wait to be deployed.`);
    await install(parts, actor, bundle, true);
    await drafts.save(actor.organizationId, bundle);
    await audit(db, actor, "workflow.drafted", id, { name });
    return { warnings };
  });

  /** A job that has only its tool for input. The tool may still be on its way in, by a job that is ahead in the line. */
  function action(name: "EXPORT" | "DEPLOY" | "UNDEPLOY", work: Work) {
    const start = jobs.define<string>("TOOLS", name, async ({ actor, input, id }) =>
      work(actor, await get(actor.organizationId, input), id),
    );
    return async (actor: Actor, id: string) => {
      const arriving = await jobs.openFor(actor.organizationId, id);
      const tool =
        arriving?.type === "TOOLS" ? { id, name: arriving.subjectName } : await get(actor.organizationId, id);
      return start(actor, tool, tool.id);
    };
  }
  type Work = (actor: Actor, tool: Awaited<ReturnType<typeof get>>, jobId: string) => Promise<object>;

  return {
    list,

    async import(actor: Actor, files: BundleFiles, name: string | undefined) {
      const read = await readBundle(uploads, actor.organizationId, files, name);
      const subject = subjectOf(actor.organizationId, read.bundle.workflow.name);
      if ((await list(actor.organizationId)).some(({ id }) => id === subject.id)) {
        const advice = `Give another toolName, or import into it with POST /api/public/tools/${subject.id}/import.`;
        throw conflict("name_taken", `There is a tool "${subject.name}" already. ${advice}`);
      }
      return importing(actor, subject, read);
    },

    async importInto(actor: Actor, id: string, files: BundleFiles) {
      const tool = await get(actor.organizationId, id);
      return importing(actor, tool, await readBundle(uploads, actor.organizationId, files, tool.name));
    },

    export: action("EXPORT", async (actor, { name }, jobId) => {
      const { organizationId } = actor;
      const bundle = (await drafts.find(organizationId, name)) ?? (await exportWorkflow(parts, organizationId, name));
      const options = { id: idFrom("file", jobId), purpose: "export" } as const;
      return { fileId: (await uploads.add(actor, `${name}.zip`, [await zipBundle(bundle)], options)).id };
    }),

    deploy: action("DEPLOY", async (actor, { name, workflow }) => {
      const { organizationId } = actor;
      const draft = await drafts.find(organizationId, name);
      if (!draft) return workflow ? workflows.setDeployed(actor, workflow, true).then(() => ({})) : {};
      // Tried first, so that no function changes under a workflow that then cannot.
      await install(parts, actor, draft, true);
      const warnings = await install(parts, actor, draft, false);
      await drafts.remove(organizationId, name);
      return { warnings: [...new Set(warnings), ...(await unsetVariables(parts, organizationId, draft))] };
    }),

    undeploy: action("UNDEPLOY", async (actor, { workflow }) => {
      if (workflow) await workflows.setDeployed(actor, workflow, false);
      return {};
    }),

    /** Its functions stay in the catalog, where others may call them. */
    async remove(actor: Actor, reference: string): Promise<void> {
      const { id, name, workflow } = await get(actor.organizationId, reference);
      await drafts.remove(actor.organizationId, name);
      await (workflow ? workflows.remove(actor, workflow) : audit(db, actor, "workflow.deleted", id, { name }));
    },
  };
}
