import { HangarError, invalid, notFound } from "../../platform/errors.ts";
import { getPersona } from "../apps/personas.ts";
import type { PersonaDefinition } from "../apps/schema.ts";
import type { Grants } from "../apps/store.ts";
import { sameName } from "../lakes/names.ts";
import { type TableRef, tablesOf } from "../lakes/schema.ts";
import type { WorkflowDefinition } from "../workflows/schema.ts";
import type { CatalogParts } from "./import.ts";
import type { Detail } from "./report.ts";
import type { Contents } from "./schema.ts";

type Reference = NonNullable<PersonaDefinition["tools"]>[number];
type Datasource = NonNullable<PersonaDefinition["datasources"]>[number];

interface Progress {
  contents: Contents;
  /** Grows as the import goes on. */
  details: Detail[];
  dryRun: boolean;
}

const pathOf = ({ lakeName, schemaName, tableName }: Datasource) => `${lakeName}.${schemaName}.${tableName}`;

/** Finds what a file refers to: among what it has just imported, what a dry run would have, and what exists. */
export function createReferences(
  parts: Pick<CatalogParts, "db" | "knowledge" | "lakes" | "tools">,
  organizationId: number,
  { contents, details, dryRun }: Progress,
) {
  const { db, tools, knowledge, lakes } = parts;

  /** Whether this file defines it. Throws if its import failed: an app must not run on parts that it was not made for. */
  function isDefined(type: string, name: string | undefined): boolean {
    const detail = details.find((one) => one.type === type && one.name === name);
    if (detail?.status === "error") throw invalid("dependency_failed", `"${name}" could not be imported.`);
    return detail !== undefined;
  }

  const toolWith = (reference: string) =>
    contents.tools.find(({ name: tool, functions = [] }) =>
      functions.some(({ name }) => reference === name || reference === `${tool}/${name}`),
    );

  async function grantTool({ ref, id, name }: Reference, grants: Grants) {
    if (ref === undefined && id === undefined && name !== undefined) {
      if (isDefined("tool", toolWith(name)?.name) && dryRun) return;
      const fn = await tools.findFunction(organizationId, name);
      if (fn) return void grants.functionIds.push(fn.id);
    }
    const wanted = ref ?? id ?? String(name);
    if (isDefined("tool", ref ?? name) && dryRun) return;
    const tool = await tools.find(organizationId, wanted);
    if (!tool) throw notFound(wanted === name ? "function" : "tool", wanted);
    grants.toolIds.push(tool.id);
  }

  async function grantKnowledge({ ref, id, name = ref }: Reference, grants: Grants) {
    if (isDefined("kb", name) && dryRun) return;
    const base = await knowledge.find(organizationId, name === undefined ? { id: Number(id) } : { name });
    if (!base) throw notFound("knowledge base", name ?? String(id));
    grants.knowledgeBaseIds.push(base.id);
  }

  async function grantTable(source: Datasource, known: TableRef[], grants: Grants) {
    const wanted = source.ref ?? pathOf(source);
    const table = known.find((one) => sameName(pathOf(one), wanted));
    if (!table) throw notFound("table", wanted);
    isDefined("kdl", table.lakeName);
    grants.tables.push(table);
  }

  async function each<Item>(path: string, items: Item[] | undefined, resolve: (item: Item) => Promise<unknown>) {
    for (const [index, item] of (items ?? []).entries()) {
      await resolve(item).catch((error) => {
        throw error instanceof HangarError ? invalid(error.code, `${path}/${index}: ${error.message}`) : error;
      });
    }
  }

  return {
    async grantsOf(persona: PersonaDefinition, path: string): Promise<Grants> {
      const grants: Grants = { toolIds: [], functionIds: [], knowledgeBaseIds: [], tables: [] };
      const tables = [...contents.lakes.flatMap(tablesOf), ...(await lakes.tables(organizationId))];
      await each(`${path}/tools`, persona.tools, (one) => grantTool(one, grants));
      await each(`${path}/knowledgeBases`, persona.knowledgeBases, (one) => grantKnowledge(one, grants));
      await each(`${path}/datasources`, persona.datasources, (one) => grantTable(one, tables, grants));
      return grants;
    },

    checkNodes: ({ nodes }: WorkflowDefinition) =>
      each("nodes", nodes, async ({ app, function: fn }) => {
        if (fn !== undefined) {
          if (!isDefined("tool", toolWith(String(fn))?.name)) await tools.getFunction(organizationId, fn);
          return;
        }
        const own = contents.apps.find(({ name, slug, options }) =>
          [name, slug].some((base) => base && (app === base || options.some((_, at) => app === `${base}_${at}`))),
        );
        if (!isDefined("agent", own?.name)) await getPersona(db, organizationId, String(app));
      }),
  };
}
