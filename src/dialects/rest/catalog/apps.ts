import { z } from "zod";
import { belongingsOf } from "../../../catalog/apps/belongings.ts";
import { chooseModel } from "../../../catalog/apps/model-choice.ts";
import { getPersona } from "../../../catalog/apps/personas.ts";
import { type AppVersion, listApps, listVersions } from "../../../catalog/apps/store.ts";
import type { App } from "../../app.ts";
import type { Services } from "../../services.ts";
import { iso, time } from "../schemas.ts";

export type AppView = z.infer<typeof summarySchema>;
export type AppDetailView = z.infer<typeof detailSchema>;

const tags = ["Apps"];
const params = z.object({ app: z.string().min(1).max(300).describe("Its id, slug or name.") });

const personaSchema = z.object({
  id: z.string().describe("Works wherever a route takes an agent's id."),
  name: z.string(),
  model: z.string().describe("The one that it runs on."),
  workspace: z.enum(["none", "per-user", "shared"]),
  faqs: z.array(z.string()),
});

const summarySchema = z.object({
  id: z.int(),
  name: z.string(),
  slug: z.string().nullable(),
  description: z.string(),
  category: z.string().nullable(),
  version: z.int().describe("Counts its imports."),
  personas: z.array(personaSchema),
  created_at: time,
  updated_at: time,
});

const named = z.object({ id: z.int(), name: z.string() });
const detailSchema = summarySchema.extend({
  personas: z.array(
    personaSchema.extend({
      systemPrompt: z.string(),
      settings: z.record(z.string(), z.unknown()),
      functions: z.array(named.extend({ toolId: z.int(), toolName: z.string() })),
      knowledgeBases: z.array(named),
      tables: z.array(z.object({ lakeName: z.string(), schemaName: z.string(), tableName: z.string() })),
    }),
  ),
  versions: z.array(z.object({ version: z.int(), created_at: time })).describe("Newest first."),
});

export function appRoutes(app: App, services: Pick<Services, "db" | "apps" | "models">): void {
  const { db, models, apps } = services;

  async function summaryOf({ id, organizationId, definition, version, createdAt, updatedAt }: AppVersion) {
    const { name, slug = null, description = "", category = null } = definition;
    const personas = definition.options.map(async (persona, index) => ({
      id: `${id}_${index}`,
      name: persona.name ?? (index === 0 ? "default" : `Persona ${index + 1}`),
      model: await chooseModel(models, organizationId, persona.model),
      workspace: persona.settings?.workspace ?? "none",
      faqs: persona.faqs ?? [],
    }));
    const times = { created_at: iso(createdAt), updated_at: iso(updatedAt) };
    return { id, name, slug, description, category, version, personas: await Promise.all(personas), ...times };
  }

  app.get(
    "/api/agent/apps",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List apps", response: { 200: z.array(summarySchema) } },
    },
    async ({ caller }) => Promise.all((await listApps(db, caller.organizationId)).map(summaryOf)),
  );

  app.get(
    "/api/agent/apps/:app",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "Read an app", params, response: { 200: detailSchema } },
    },
    async ({ caller: { organizationId }, params }) => {
      const { app } = await getPersona(db, organizationId, params.app);
      const summary = await summaryOf(app);
      const personas = summary.personas.map(async (shown) => {
        const persona = await getPersona(db, organizationId, shown.id, app.version);
        const { systemPrompt, settings = {} } = persona;
        return { ...shown, systemPrompt, settings, ...(await belongingsOf(services, persona)) };
      });
      const versions = (await listVersions(db, app)).map((one) => ({ ...one, created_at: iso(one.createdAt) }));
      return { ...summary, personas: await Promise.all(personas), versions };
    },
  );

  app.delete(
    "/api/agent/apps/:app",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Delete an app, with its agents and their conversations",
        description: "Its tools, knowledge bases and lakes stay.",
        params,
        response: { 200: z.object({ deleted: z.literal(true) }) },
      },
    },
    async ({ caller, params }) => {
      await apps.delete(caller, (await getPersona(db, caller.organizationId, params.app)).app.id);
      return { deleted: true as const };
    },
  );
}
