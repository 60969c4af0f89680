import { z } from "zod";
import type { Caller } from "../../accounts/access.ts";
import { budgetSchema, spentSchema } from "../../accounts/budget.ts";
import {
  createScope,
  deleteScope,
  getScope,
  listScopes,
  type Scope,
  updateScope,
} from "../../accounts/secrets/scopes.ts";
import { deleteSecret, listSecrets, secretSchema, setSecret } from "../../accounts/secrets/secrets.ts";
import { spentBy } from "../../agents/budgets.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { id, iso, label, nextCursor, pageQuery, time } from "./schemas.ts";

const tags = ["Scopes and secrets"];
const scopeSettings = budgetSchema.extend({
  organizationSecrets: z.boolean().describe("Its agents get the organization's secrets too. Its own go first."),
});
const scopeSchema = z.object({ id, name: z.string(), ...scopeSettings.shape });
const wholeScopeSchema = scopeSchema.extend({ spentUsd: spentSchema });
const scopeParams = z.object({ scopeId: id });
const deleted = z.object({ deleted: z.literal(true) });

export function secretRoutes(app: App, services: Services): void {
  const { db } = services;
  const view = (scope: Scope) => ({ ...scope, organizationSecrets: scope.organizationSecrets === 1 });
  const viewWhole = async (scope: Scope) => ({
    ...view(scope),
    spentUsd: await spentBy(db, { kind: "scope", id: scope.id }, scope.budgetPeriod),
  });

  app.get(
    "/scopes",
    {
      config: { access: "secrets:read" },
      schema: {
        tags,
        summary: "List scopes",
        querystring: pageQuery,
        response: { 200: z.object({ scopes: z.array(scopeSchema), nextCursor }) },
      },
    },
    async ({ caller, query }) => {
      const page = await listScopes(db, caller.organizationId, query);
      return { scopes: page.items.map(view), nextCursor: page.nextCursor };
    },
  );

  app.post(
    "/scopes",
    {
      config: { access: "secrets:write" },
      schema: {
        tags,
        summary: "Create a scope",
        body: scopeSettings.partial().extend({ name: label }),
        response: { 200: scopeSchema },
      },
    },
    async ({ caller, body: { name, ...settings } }) => view(await createScope(db, caller, name, settings)),
  );

  app.get(
    "/scopes/:scopeId",
    {
      config: { access: "secrets:read" },
      schema: {
        tags,
        summary: "Read a scope, and what it has spent",
        params: scopeParams,
        response: { 200: wholeScopeSchema },
      },
    },
    async ({ caller, params }) => viewWhole(await getScope(db, caller.organizationId, params.scopeId)),
  );

  app.patch(
    "/scopes/:scopeId",
    {
      config: { access: "secrets:write" },
      schema: {
        tags,
        summary: "Change a scope",
        description: "A budget holds at once. An agent gets other secrets at its next start or restart.",
        params: scopeParams,
        body: z.strictObject({ name: label, ...scopeSettings.shape }).partial(),
        response: { 200: wholeScopeSchema },
      },
    },
    async ({ caller, params, body }) => viewWhole(await updateScope(db, caller, params.scopeId, body)),
  );

  app.delete(
    "/scopes/:scopeId",
    {
      config: { access: "secrets:write" },
      schema: {
        tags,
        summary: "Delete a scope",
        description:
          "Its agents and secrets move to the organization's level, so every unscoped agent gets those secrets at its next start.",
        params: scopeParams,
        response: { 200: deleted.extend({ movedKeys: z.array(z.string()) }) },
      },
    },
    async ({ caller, params }) => ({
      deleted: true as const,
      movedKeys: await deleteScope(services, caller, params.scopeId),
    }),
  );

  secretsAt(app, services, "/secrets", "the organization's");
  secretsAt(app, services, "/scopes/:scopeId/secrets", "a scope's");
}

function secretsAt(app: App, services: Services, path: string, whose: string): void {
  const { db } = services;
  const params = (path.includes(":scopeId") ? z.object({ scopeId: id }) : z.object({})) as z.ZodObject<{
    scopeId: z.ZodOptional<typeof id>;
  }>;
  const scopeOf = async (caller: Caller, { scopeId }: { scopeId?: string | undefined }) =>
    scopeId === undefined ? null : (await getScope(db, caller.organizationId, scopeId)).id;

  app.get(
    path,
    {
      config: { access: "secrets:read" },
      schema: {
        tags,
        summary: `List ${whose} secrets, without their values`,
        params,
        querystring: pageQuery,
        response: {
          200: z.object({
            secrets: z.array(
              z.object({
                key: z.string(),
                inject: z.boolean(),
                hosts: z.array(z.string()).optional(),
                updatedAt: time,
              }),
            ),
            nextCursor,
          }),
        },
      },
    },
    async ({ caller, params, query }) => {
      const page = await listSecrets(
        db,
        { organizationId: caller.organizationId, scopeId: await scopeOf(caller, params) },
        query,
      );
      const secrets = page.items.map(({ key, inject, hosts, updatedAt }) => ({
        key,
        inject: inject === 1,
        hosts: hosts?.split(" "),
        updatedAt: iso(updatedAt),
      }));
      return { secrets, nextCursor: page.nextCursor };
    },
  );

  app.post(
    path,
    {
      config: { access: "secrets:write" },
      schema: {
        tags,
        summary: `Create or replace one of ${whose} secrets`,
        description: "An agent gets the change at its next start or restart.",
        params,
        body: secretSchema,
        response: { 200: z.object({ key: z.string() }) },
      },
    },
    async ({ caller, params, body }) => {
      await setSecret(services, caller, await scopeOf(caller, params), body);
      return { key: body.key };
    },
  );

  app.delete(
    `${path}/:key`,
    {
      config: { access: "secrets:write" },
      schema: {
        tags,
        summary: `Delete one of ${whose} secrets`,
        params: params.extend({ key: id }),
        response: { 200: deleted },
      },
    },
    async ({ caller, params }) => {
      await deleteSecret(db, caller, await scopeOf(caller, params), params.key);
      return { deleted: true as const };
    },
  );
}
