import { z } from "zod";
import { getUser } from "../../../../accounts/users.ts";
import { appSchema } from "../../../../catalog/apps/schema.ts";
import { type AppVersion, listApps, listVersions } from "../../../../catalog/apps/store.ts";
import { description, title } from "../../../../catalog/tools/schema.ts";
import type { App } from "../../../app.ts";
import { iso, optional, time } from "../../../rest/schemas.ts";
import type { Services } from "../../../services.ts";
import { getAppBy, publicIdOf } from "../../apps.ts";
import { listEnvironments } from "../../environments.ts";
import { metaOf, metaSchema } from "../errors.ts";
import { appParams } from "../schemas.ts";
import { environmentSchema, tags, viewOfEnvironment } from "./environments.ts";

export type ProtocolAppView = z.infer<typeof summarySchema>;
export type ProtocolAppDetailView = z.infer<typeof detailSchema>;

const ownFields = z.object({
  appId: z.string(),
  name: z.string(),
  description: z.string(),
  appIcon: z.unknown(),
  createdAt: time,
});
const createdSchema = ownFields.extend({
  status: z.literal("IN_DEVELOPMENT"),
  type: z.literal("Agentic"),
  accountId: z.string(),
  createdBy: z.object({ id: z.string(), emailId: z.string().nullable() }),
});
const summarySchema = ownFields.extend({ id: z.int(), environments: z.array(environmentSchema) });
const detailSchema = summarySchema.extend({
  versions: z.array(z.object({ version: z.int(), createdAt: time })).describe("Newest first."),
});

const ownFieldsOf = ({ id, definition: { name, description = "", icon }, createdAt }: AppVersion) => ({
  appId: publicIdOf(id),
  name,
  description,
  appIcon: icon ?? null,
  createdAt: iso(createdAt),
});

export function appRoutes(app: App, { db, protocol }: Pick<Services, "db" | "protocol">): void {
  const summaryOf = async (one: AppVersion) => ({
    ...ownFieldsOf(one),
    id: one.id,
    environments: (await listEnvironments(db, one)).map(viewOfEnvironment),
  });

  app.post(
    "/apps/createApp",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Create an app",
        description: "Its prompt is its description, until an import of the same name gives it a new version.",
        body: z.object({
          name: title,
          description: description.trim().min(1),
          appIcon: optional(appSchema.shape.icon),
        }),
        response: { 201: z.object({ success: z.literal(true), data: createdSchema, meta: metaSchema }) },
      },
    },
    async (request, reply) => {
      const { caller, body } = request;
      const { appIcon: icon, ...fields } = body;
      const data = {
        ...ownFieldsOf(await protocol.createApp(caller, { ...fields, icon })),
        status: "IN_DEVELOPMENT",
        type: "Agentic",
        accountId: String(caller.organizationId),
        createdBy: { id: String(caller.userId), emailId: (await getUser(db, caller.userId)).email },
      } as const;
      return reply.status(201).send({ success: true, data, meta: metaOf(request) });
    },
  );

  app.get(
    "/apps",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "List apps, with their environments",
        response: { 200: z.object({ apps: z.array(summarySchema) }) },
      },
    },
    async ({ caller }) => ({ apps: await Promise.all((await listApps(db, caller.organizationId)).map(summaryOf)) }),
  );

  app.get(
    "/apps/:appId",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "Read an app's versions and environments",
        params: appParams,
        response: { 200: detailSchema },
      },
    },
    async ({ caller, params }) => {
      const found = await getAppBy(db, caller.organizationId, params.appId);
      const versions = (await listVersions(db, found)).map((one) => ({ ...one, createdAt: iso(one.createdAt) }));
      return { ...(await summaryOf(found)), versions };
    },
  );
}
