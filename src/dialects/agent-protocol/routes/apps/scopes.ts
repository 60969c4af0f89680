import { z } from "zod";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { getAppBy } from "../../apps.ts";
import { type AppScope, deleteScope, listScopes, PERMISSIONS, saveScope } from "../../scopes.ts";
import { appParams, flag, plainName } from "../schemas.ts";
import { succeeded, tags } from "./environments.ts";

export type ScopeView = z.infer<typeof scopeSchema>;

const params = appParams.extend({ name: plainName });
const scopeSchema = z.object({ scope_name: z.string(), permissions: z.record(z.string(), z.enum(["YES", "NO"])) });

const viewOf = ({ name, permissions }: AppScope): ScopeView => ({
  scope_name: name,
  permissions: Object.fromEntries(PERMISSIONS.map((one) => [one, permissions.includes(one) ? "YES" : "NO"])),
});

export function scopeRoutes(app: App, { db }: Pick<Services, "db">): void {
  app.get(
    "/scopes",
    {
      config: { access: "keys:read" },
      schema: {
        tags,
        summary: "List the scopes of an app's keys",
        params: appParams,
        response: { 200: succeeded.extend({ scopes: z.array(scopeSchema) }) },
      },
    },
    async ({ caller, params }) => {
      const { id } = await getAppBy(db, caller.organizationId, params.appId);
      return { success: true as const, scopes: (await listScopes(db, id)).map(viewOf) };
    },
  );

  app.put(
    "/scopes/:name",
    {
      config: { access: "keys:write" },
      schema: {
        tags,
        summary: "Create or change a scope",
        description: 'Give each permission "YES" or "NO". One that is left out stays as it is.',
        params,
        body: z.object({ permissions: z.partialRecord(z.enum(PERMISSIONS), flag) }),
        response: { 200: succeeded.extend({ scope: scopeSchema }) },
      },
    },
    async ({ caller, params, body }) => {
      const found = await getAppBy(db, caller.organizationId, params.appId);
      return {
        success: true as const,
        scope: viewOf(await saveScope(db, caller, found, params.name, body.permissions)),
      };
    },
  );

  app.delete(
    "/scopes/:name",
    {
      config: { access: "keys:write" },
      schema: { tags, summary: "Delete a scope that has no keys", params, response: { 200: succeeded } },
    },
    async ({ caller, params }) => {
      await deleteScope(db, caller, await getAppBy(db, caller.organizationId, params.appId), params.name);
      return { success: true as const };
    },
  );
}
