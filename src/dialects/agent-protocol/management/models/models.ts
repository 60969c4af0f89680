import type { Actor } from "../../../../accounts/access.ts";
import { audit } from "../../../../accounts/audit.ts";
import { forgetDefaultModel } from "../../../../accounts/organizations.ts";
import { uploadPath } from "../../../../catalog/knowledge/uploads.ts";
import {
  addHosted,
  allDeployed,
  changeHosted,
  type HostedModel,
  listHosted,
  removeHosted,
  type Sampling,
  specOf,
} from "../../../../gateway/models/hosted.ts";
import { ownModelId } from "../../../../gateway/models/own.ts";
import { conflict, notFound } from "../../../../platform/errors.ts";
import { protocolIdFrom } from "../../ids.ts";
import type { ManagementJobs } from "../jobs.ts";
import type { ManagementParts } from "../management.ts";
import { fileIdOf, type UploadSession, type UploadSessions } from "../upload-sessions.ts";
import { describeGguf } from "./gguf.ts";
import { unpackModel } from "./unpack.ts";

type Deployment = { id: string; deployedAs: string; sampling: Sampling; warnings: string[] };

export const modelIdOf = ({ id }: UploadSession) => protocolIdFrom("cm", id);

/** GGUF files, and their way to the gateway. */
export function createModelHosting(
  parts: Pick<ManagementParts, "db" | "settings" | "knowledge" | "modelServers">,
  jobs: ManagementJobs,
  sessions: UploadSessions,
) {
  const { db, settings, modelServers } = parts;
  const { uploads } = parts.knowledge;
  const find = async (organizationId: number, id: string) =>
    (await listHosted(db, organizationId)).find((model) => model.id === id);

  async function get(organizationId: number, id: string): Promise<HostedModel> {
    const model = await find(organizationId, id);
    if (!model) throw notFound("model", id);
    return model;
  }

  /** The model may still be on its way in, by a job that is ahead in the line. */
  async function subjectOf({ organizationId }: Actor, id: string) {
    const arriving = await jobs.openFor(organizationId, id);
    return arriving?.type === "MODELS" ? { id, name: arriving.subjectName } : get(organizationId, id);
  }

  const change = (actor: Actor, { id, name }: HostedModel, event: string, changes: Partial<HostedModel>) =>
    db.transaction().execute(async (tx) => {
      await changeHosted(tx, id, changes);
      await audit(tx, actor, event, id, { name });
    });

  async function store(actor: Actor, session: UploadSession, signal: AbortSignal) {
    const [id, fileId] = [modelIdOf(session), fileIdOf(session)];
    const name = `${session.name.replace(/(\.(gguf|tar|t?gz))*$/i, "")}.gguf`;
    const content = unpackModel(sessions.read(session, signal), session.size);
    const { size } = await uploads.add(actor, name, content, { id: fileId, purpose: "model", maxBytes: Infinity });
    try {
      const facts = await describeGguf(uploadPath(settings, fileId), size);
      const model = { id, organizationId: actor.organizationId, fileId, name, size, ...facts, sampling: "{}" };
      await db.transaction().execute(async (tx) => {
        await addHosted(tx, model);
        await audit(tx, actor, "model.imported", id, { name });
      });
    } catch (error) {
      await uploads.discard(fileId);
      throw error;
    }
  }

  const importing = jobs.define<UploadSession>("MODELS", "IMPORT", async ({ actor, input: session, signal }) => {
    try {
      if (!(await find(actor.organizationId, modelIdOf(session)))) await store(actor, session, signal);
      return {};
    } finally {
      if (!signal.aborted) await sessions.release(session);
    }
  });

  const exporting = jobs.define<string>("MODELS", "EXPORT", async ({ actor, input: id }) => {
    const { fileId, name } = await get(actor.organizationId, id);
    await audit(db, actor, "model.exported", id, { name });
    return { fileId };
  });

  const deploying = jobs.define<Deployment>("MODELS", "DEPLOY", async ({ actor, input, signal }) => {
    const { id, deployedAs, sampling, warnings } = input;
    const model = await get(actor.organizationId, id);
    const twin = (await listHosted(db, actor.organizationId)).find((other) => other.deployedAs === deployedAs);
    if (twin && twin.id !== id) throw conflict("name_taken", `${twin.name} is already deployed as ${deployedAs}.`);
    try {
      await modelServers.start(specOf(settings, model), signal);
      await change(actor, model, "model.deployed", { deployedAs, sampling: JSON.stringify(sampling) });
    } catch (error) {
      // The first failure is the one to tell. A server that stays behind is removed at the next start.
      if (!model.deployedAs) await modelServers.stop(id).catch(() => {});
      throw error;
    }
    return { gatewayModel: deployedAs, warnings: [...warnings, ...modelServers.warnings] };
  });

  const undeploying = jobs.define<string>("MODELS", "UNDEPLOY", async ({ actor, input: id }) => {
    const model = await get(actor.organizationId, id);
    if (model.deployedAs) {
      await forgetDefaultModel(db, actor.organizationId, model.deployedAs);
      await change(actor, model, "model.undeployed", { deployedAs: null });
    }
    await modelServers.stop(id);
    return {};
  });

  return {
    list: (organizationId: number) => listHosted(db, organizationId),
    export: async (actor: Actor, id: string) => exporting(actor, await subjectOf(actor, id), id),
    undeploy: async (actor: Actor, id: string) => undeploying(actor, await subjectOf(actor, id), id),

    import: (actor: Actor, session: UploadSession) =>
      sessions.complete(session, () =>
        importing(actor, { id: modelIdOf(session), name: session.name }, session, protocolIdFrom("ds", session.id)),
      ),

    async deploy(
      actor: Actor,
      id: string,
      { name, sampling, ignored }: { name: string; sampling: Sampling; ignored: string[] },
    ) {
      const warnings =
        ignored.length > 0 ? [`Ignored, as a model runs once, on this host: ${ignored.join(", ")}.`] : [];
      const deployment = { id, deployedAs: ownModelId("deployed", name), sampling, warnings };
      return deploying(actor, await subjectOf(actor, id), deployment);
    },

    async remove(actor: Actor, id: string): Promise<void> {
      const busy = await jobs.openFor(actor.organizationId, id);
      const { fileId, name, deployedAs } = await get(actor.organizationId, id);
      if (deployedAs || busy) throw conflict("model_in_use", `Undeploy ${name}, and let its jobs end, first.`);
      await uploads.discard(fileId, async (tx) => {
        await removeHosted(tx, id);
        await audit(tx, actor, "model.deleted", id, { name });
      });
    },

    open: async () => modelServers.resume((await allDeployed(db)).map((model) => specOf(settings, model))),
  };
}
