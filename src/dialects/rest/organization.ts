import { z } from "zod";
import { listAudit } from "../../accounts/audit.ts";
import { budgetSchema, spentSchema } from "../../accounts/budget.ts";
import { getOrganization, type Organization, updateOrganization } from "../../accounts/organizations.ts";
import { spentBy } from "../../agents/budgets.ts";
import { allowanceOf } from "../../agents/caps.ts";
import { timeZoneSchema } from "../../platform/time-zones.ts";
import type { App } from "../app.ts";
import type { Services } from "../services.ts";
import { iso, label, nextCursor, pageQuery, time } from "./schemas.ts";

const tags = ["Organization"];

const settingsSchema = z.object({
  name: label,
  defaultModel: z.string().max(300).nullable().describe("Null for the server's default."),
  maxAgents: z.int().min(0).nullable().describe("A cap on running agents, below agentAllowance."),
  timeZone: timeZoneSchema.nullable().describe("For agents that have none of their own. Null for UTC."),
  ...budgetSchema.shape,
});
const organizationSchema = settingsSchema.extend({
  id: z.int(),
  agentAllowance: z.int().describe("The most running agents that the operator allows it."),
  spentUsd: spentSchema,
});

const auditEntrySchema = z.object({
  id: z.int(),
  action: z.string(),
  target: z.string(),
  details: z.record(z.string(), z.unknown()),
  userId: z.int().nullable(),
  userName: z.string().nullable(),
  userEmail: z.string().nullable(),
  via: z.string().describe("The token or link that was used, or a word such as host."),
  createdAt: time,
});

const modelSchema = z.object({
  id: z.string(),
  name: z.string(),
  context: z.int().describe("Tokens of input and output together, as far as is known."),
  output: z.int(),
  images: z.boolean(),
});

export function organizationRoutes(app: App, { db, settings, models }: Services): void {
  const view = async (organization: Organization) => ({
    ...organization,
    agentAllowance: await allowanceOf(db, settings, organization.id),
    spentUsd: await spentBy(db, { kind: "organization", id: organization.id }, organization.budgetPeriod),
  });

  app.get(
    "/organization",
    {
      config: { access: "organization:read" },
      schema: { tags, summary: "Read the organization's settings", response: { 200: organizationSchema } },
    },
    ({ caller }) => getOrganization(db, caller.organizationId).then(view),
  );

  app.patch(
    "/organization",
    {
      config: { access: "organization:write" },
      schema: {
        tags,
        summary: "Change the organization's settings",
        body: settingsSchema.partial(),
        response: { 200: organizationSchema },
      },
    },
    async ({ caller, body }) => {
      if (typeof body.defaultModel === "string") await models.choose(caller.organizationId, body.defaultModel);
      return view(await updateOrganization(db, caller, body));
    },
  );

  app.get(
    "/models",
    {
      config: { access: "agents:read" },
      schema: {
        tags,
        summary: "List the models that agents can use",
        response: {
          200: z.object({ models: z.array(modelSchema), default: z.string() }),
        },
      },
    },
    async ({ caller }) => ({
      models: await models.listWithLimits(caller.organizationId),
      default: await models.defaultFor(caller.organizationId),
    }),
  );

  app.get(
    "/audit",
    {
      config: { access: "audit:read" },
      schema: {
        tags,
        summary: "Read the audit log, newest first",
        querystring: pageQuery.extend({ action: z.string().max(100).optional() }),
        response: { 200: z.object({ entries: z.array(auditEntrySchema), nextCursor }) },
      },
    },
    async ({ caller, query }) => {
      const page = await listAudit(db, caller.organizationId, query);
      return {
        entries: page.items.map((row) => ({ ...row, id: row.seq, createdAt: iso(row.createdAt) })),
        nextCursor: page.nextCursor,
      };
    },
  );
}
