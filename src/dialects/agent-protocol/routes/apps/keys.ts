import { z } from "zod";
import type { App } from "../../../app.ts";
import { id, iso, label, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { getAppBy } from "../../apps.ts";
import { type AppKey, createKey, listKeys, revokeKey } from "../../keys.ts";
import { appParams, plainName } from "../schemas.ts";
import { succeeded, tags } from "./environments.ts";

export type KeyView = z.infer<typeof keySchema>;

const keySchema = z.object({
  key_id: id,
  key_name: z.string(),
  scope_name: z.string(),
  prefix: z.string(),
  created_at: time,
  last_used_at: time.nullable().describe("To the minute."),
});

const viewOf = ({ id, name, scope, prefix, createdAt, lastUsedAt }: AppKey): KeyView => ({
  key_id: id,
  key_name: name,
  scope_name: scope,
  prefix,
  created_at: iso(createdAt),
  last_used_at: lastUsedAt === null ? null : iso(lastUsedAt),
});

export function keyRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.post(
    "/apikeys/create",
    {
      config: { access: "keys:write" },
      schema: {
        tags,
        summary: "Create an app key",
        description: "The key is in this reply and never again.",
        params: appParams,
        body: z.object({ scope_name: plainName, api_key_name: label }),
        response: { 201: succeeded.extend({ api_key: keySchema.extend({ apikey: z.string() }) }) },
      },
    },
    async ({ caller, params, body }, reply) => {
      const found = await getAppBy(db, caller.organizationId, params.appId);
      const key = await createKey(db, caller, found, body.scope_name, body.api_key_name);
      return reply.status(201).send({ success: true, api_key: { ...viewOf(key), apikey: key.secret } });
    },
  );

  app.get(
    "/apikeys",
    {
      config: { access: "keys:read" },
      schema: {
        tags,
        summary: "List an app's keys",
        params: appParams,
        response: { 200: succeeded.extend({ api_keys: z.array(keySchema) }) },
      },
    },
    async ({ caller, params }) => {
      const keys = await listKeys(db, await getAppBy(db, caller.organizationId, params.appId));
      return { success: true as const, api_keys: keys.map(viewOf) };
    },
  );

  app.delete(
    "/apikeys/:keyId",
    {
      config: { access: "keys:write" },
      schema: {
        tags,
        summary: "Revoke an app key",
        params: appParams.extend({ keyId: id }),
        response: { 200: succeeded.extend({ revoked: z.object({ key_id: id, status: z.literal("revoked") }) }) },
      },
    },
    async ({ caller, params }) => {
      await revokeKey(db, caller, await getAppBy(db, caller.organizationId, params.appId), params.keyId);
      return { success: true, revoked: { key_id: params.keyId, status: "revoked" } } as const;
    },
  );
}
