import { z } from "zod";
import {
  fieldsSchema,
  limitsSchema,
  modelName,
  STATUSES,
  VENDORS,
  vendorSchema,
} from "../../../../gateway/models/connections/schema.ts";
import {
  addConnection,
  type Connection,
  changeConnection,
  getConnection,
  listConnections,
  masked,
  removeConnection,
} from "../../../../gateway/models/connections/store.ts";
import type { App } from "../../../app.ts";
import { deleted } from "../../../rest/catalog/data/schemas.ts";
import { id, iso, label, limit, optional, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { newProtocolId } from "../../ids.ts";

export type ConnectionView = z.infer<typeof connectionSchema>;

const tags = ["Model connections"];
const params = z.object({ connectionId: id });
const status = z.enum(STATUSES);

const connectionSchema = z.object({
  connectionId: id,
  connectionName: z.string(),
  provider: z.enum(VENDORS),
  model: z.string(),
  gatewayModel: z.string().describe("What agents and apps give as their model."),
  status,
  createdOn: time,
  modifiedOn: time,
  ...limitsSchema.shape,
});
const response = { 200: connectionSchema.extend({ fields: z.record(z.string(), z.string().optional()) }) };

function viewOf({ id, name, provider, model, modelId, status, fields: all, createdAt, updatedAt }: Connection) {
  const { context = null, output = null, images = null, ...fields } = masked(all);
  return {
    connectionId: id,
    connectionName: name,
    provider,
    model,
    gatewayModel: modelId,
    status,
    fields,
    context,
    output,
    images,
    createdOn: iso(createdAt),
    modifiedOn: iso(updatedAt),
  };
}

export function connectionRoutes(app: App, services: Pick<Services, "db" | "vault">): void {
  const [read, write] = [{ access: "organization:read" }, { access: "organization:write" }] as const;

  app.get(
    "/connections",
    {
      config: read,
      schema: {
        tags,
        summary: "List connections to model providers",
        querystring: z.object({ provider: vendorSchema, status, limit }).partial(),
        response: { 200: z.object({ connections: z.array(connectionSchema), total: z.int() }) },
      },
    },
    async ({ caller, query }) => {
      const matching = (await listConnections(services, caller.organizationId)).filter(
        ({ provider, status }) => (query.provider ?? provider) === provider && (query.status ?? status) === status,
      );
      return { connections: matching.slice(0, query.limit).map(viewOf), total: matching.length };
    },
  );

  app.post(
    "/connections",
    {
      config: write,
      schema: {
        tags,
        summary: "Connect a provider's model, with the organization's own key",
        body: z.object({
          provider: vendorSchema,
          connectionName: label,
          model: optional(modelName),
          fields: fieldsSchema,
          ...limitsSchema.partial().shape,
        }),
        response,
      },
    },
    async ({ caller, body: { connectionName: name, provider, model, fields, ...limits } }) =>
      viewOf(
        await addConnection(services, caller, {
          name,
          provider,
          model,
          fields: { ...fields, ...limits },
          id: newProtocolId("cn"),
        }),
      ),
  );

  app.get(
    "/connections/:connectionId",
    { config: read, schema: { tags, summary: "Read a connection, with its key masked", params, response } },
    async ({ caller, params }) => viewOf(await getConnection(services, caller.organizationId, params.connectionId)),
  );

  app.patch(
    "/connections/:connectionId",
    {
      config: write,
      schema: {
        tags,
        summary: "Change a connection's fields, limits or status",
        params,
        body: limitsSchema.extend({ fields: fieldsSchema, status }).partial(),
        response,
      },
    },
    async ({ caller, params, body: { status, fields, ...limits } }) =>
      viewOf(
        await changeConnection(services, caller, params.connectionId, { status, fields: { ...fields, ...limits } }),
      ),
  );

  app.delete(
    "/connections/:connectionId",
    { config: write, schema: { tags, summary: "Remove a connection", params, response: { 200: deleted } } },
    async ({ caller, params }) => {
      await removeConnection(services, caller, params.connectionId);
      return { deleted: true as const };
    },
  );
}
