import { z } from "zod";
import { uploadPath } from "../../catalog/knowledge/uploads.ts";
import type { Database } from "../../platform/database.ts";
import type { Settings } from "../../platform/settings.ts";
import type { ModelSpec } from "../../sandbox/model-servers/llama.ts";
import { urlOfServer } from "../../sandbox/model-servers/servers.ts";
import { chat } from "./apis/chat.ts";
import type { Model } from "./model.ts";
import { FREE } from "./prices.ts";

/** A GGUF file that an organization has imported. */
export interface HostedModel {
  id: string;
  organizationId: number;
  fileId: string;
  name: string;
  architecture: string;
  contextLength: number;
  size: number;
  /** What agents and apps call it, while it is deployed. */
  deployedAs: string | null;
  sampling: string;
  createdAt: number;
}

declare module "../../platform/database.ts" {
  interface Tables {
    hostedModels: HostedModel;
  }
}

export type Sampling = z.infer<typeof samplingSchema>;

const stop = z.string().min(1).max(200);
export const samplingSchema = z
  .object({
    temperature: z.number().min(0).max(2),
    maxTokens: z.int().min(0).max(1_000_000),
    topP: z.number().min(0).max(1),
    topK: z.int().min(0).max(1000),
    stopSequence: z.union([z.array(stop).max(16), stop]),
  })
  .partial();

export const listHosted = (db: Database, organizationId: number) =>
  db.selectFrom("hostedModels").selectAll().where("organizationId", "=", organizationId).orderBy("createdAt").execute();

export const allDeployed = (db: Database) =>
  db.selectFrom("hostedModels").selectAll().where("deployedAs", "is not", null).execute();

export const addHosted = (tx: Database, model: Omit<HostedModel, "deployedAs" | "createdAt">) =>
  tx
    .insertInto("hostedModels")
    .values({ ...model, createdAt: Date.now() })
    .execute();

export const changeHosted = (tx: Database, id: string, changes: Partial<HostedModel>) =>
  tx.updateTable("hostedModels").set(changes).where("id", "=", id).execute();

export const removeHosted = (tx: Database, id: string) => tx.deleteFrom("hostedModels").where("id", "=", id).execute();

export const specOf = (settings: Settings, { id, fileId, size, contextLength }: HostedModel): ModelSpec => ({
  id,
  path: uploadPath(settings, fileId),
  size,
  contextLength: Math.min(contextLength, settings.HANGAR_MODEL_SERVER_CONTEXT),
});

/** Its sampling goes with each request, so changing that does not load the model again. */
export function deployedModel(settings: Settings, hosted: HostedModel): Model[] {
  if (!hosted.deployedAs) return [];
  const spec = specOf(settings, hosted);
  const { temperature, maxTokens, topP, topK, stopSequence }: Sampling = JSON.parse(hosted.sampling);
  const sampling = { temperature, top_p: topP, top_k: topK, stop: stopSequence };
  const setting = "the model's deployment";
  return [
    {
      id: hosted.deployedAs,
      name: hosted.name,
      api: chat,
      price: FREE,
      stated: { context: spec.contextLength, output: maxTokens || undefined, images: false },
      definition: {},
      endpoint: {
        url: `${urlOfServer(hosted.id)}/v1/chat/completions`,
        remoteId: hosted.id,
        prepare: (call) => Object.assign(call.body, sampling, { model: hosted.id }),
        authorize: () => ({}),
        secrets: [],
        urlSetting: setting,
        keySetting: setting,
        via: spec,
      },
    },
  ];
}
