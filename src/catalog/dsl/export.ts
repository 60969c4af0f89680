import { notFound } from "../../platform/errors.ts";
import { findPersona, getPersona } from "../apps/personas.ts";
import type { AppDefinition } from "../apps/schema.ts";
import { type AppVersion, type Grants, listApps } from "../apps/store.ts";
import { sameName, sameTable } from "../lakes/names.ts";
import type { ToolDefinition } from "../tools/schema.ts";
import { idIn } from "../tools/store.ts";
import type { Callee } from "../workflows/callees.ts";
import type { CatalogParts } from "./import.ts";
import type { Contents } from "./schema.ts";

/** One after another, since each may hold megabytes. */
async function mapped<Item, Result>(items: Item[], task: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) results.push(await task(item));
  return results;
}

/** An id means nothing on another server, so every reference leaves as a name. One to what is gone is left out. */
async function readCatalog({ db, tools, knowledge, lakes, automation }: CatalogParts, organizationId: number) {
  const allTools = await tools.list(organizationId);
  const functions = allTools.flatMap((tool) => tool.functions);
  const bases = await knowledge.list(organizationId);
  const tables = await lakes.tables(organizationId);
  const workflows = await automation.workflows.list(organizationId);

  const grantedBy = ({ toolIds, functionIds, knowledgeBaseIds, tables: refs }: Grants) => ({
    tools: allTools.filter(({ id }) => toolIds.includes(id)),
    functions: functions.filter(({ id }) => functionIds.includes(id)),
    bases: bases.filter(({ id }) => knowledgeBaseIds.includes(id)),
    tables: tables.filter((table) =>
      refs.some((ref) => sameName(ref.lakeName, table.lakeName) && sameTable(ref, table)),
    ),
  });

  function namedApp({ definition, grants }: AppVersion): AppDefinition {
    const options = grants.map(grantedBy).flatMap((granted, index) => {
      const persona = definition.options[index];
      const single = granted.functions.map(({ toolName, name }) => ({ name: `${toolName}/${name}` }));
      if (!persona) return [];
      return {
        ...persona,
        tools: persona.tools && [...granted.tools.map(({ name }) => ({ ref: name })), ...single],
        knowledgeBases: persona.knowledgeBases && granted.bases.map(({ name }) => ({ ref: name })),
        datasources: persona.datasources && granted.tables,
      };
    });
    return { ...definition, options };
  }

  async function namedTarget<Given extends Callee>(target: Given): Promise<Given> {
    const fn = functions.find(({ id }) => id === idIn(target.function ?? ""));
    const workflow = workflows.find(({ id }) => id === idIn(target.workflow ?? ""));
    const persona = target.app === undefined ? undefined : await findPersona(db, organizationId, String(target.app));
    return {
      ...target,
      ...(fn && { function: `${fn.toolName}/${fn.name}` }),
      ...(workflow && { workflow: workflow.name }),
      ...(persona && { app: persona.app.definition.name + persona.id.replace(/^\d+(_0\b)?|@.*/g, "") }),
    };
  }

  const namedTool = async ({ definition }: { definition: ToolDefinition }): Promise<ToolDefinition> => ({
    ...definition,
    triggers:
      definition.triggers &&
      (await mapped(definition.triggers, async (one) => ({
        ...one,
        target: one.target && (await namedTarget(one.target)),
      }))),
  });

  return { allTools, bases, workflows, grantedBy, namedApp, namedTool, namedTarget };
}

export async function exportApp(parts: CatalogParts, organizationId: number, reference: string) {
  const { app } = await getPersona(parts.db, organizationId, reference);
  const { allTools, grantedBy, namedApp, namedTool } = await readCatalog(parts, organizationId);
  const granted = app.grants.map(grantedBy);
  const tables = granted.flatMap((one) => one.tables);
  const toolIds = granted.flatMap((one) => [...one.tools.map(({ id }) => id), ...one.functions.map((fn) => fn.toolId)]);
  const contents: Contents = {
    lakes: await mapped([...new Set(tables.map(({ lakeName }) => lakeName))], (name) =>
      parts.lakes.export(organizationId, name, tables),
    ),
    tools: await mapped(
      allTools.filter(({ id }) => toolIds.includes(id)),
      namedTool,
    ),
    knowledgeBases: await mapped([...new Set(granted.flatMap((one) => one.bases))], ({ id }) =>
      parts.knowledge.export(organizationId, id),
    ),
    apps: [namedApp(app)],
    workflows: [],
  };
  return { id: app.id, contents };
}

/** With only the functions that it calls. The apps that it calls are named, and not included. */
export async function exportWorkflow(parts: CatalogParts, organizationId: number, name: string) {
  const { allTools, workflows, namedTarget } = await readCatalog(parts, organizationId);
  const definition = workflows.find((workflow) => workflow.name === name)?.definition;
  if (!definition) throw notFound("workflow", name);
  const called = new Set<number>();
  const nodes = await mapped(definition.nodes, async (node) => {
    if (node.function === undefined) return namedTarget(node);
    const { id } = await parts.tools.getFunction(organizationId, node.function);
    called.add(id);
    return namedTarget({ ...node, function: id });
  });
  const tools = allTools.flatMap(({ definition: { triggers: _, ...own }, functions: all }): ToolDefinition[] => {
    const functions = all.filter(({ id }) => called.has(id)).map((fn) => fn.definition);
    return functions.length > 0 ? [{ ...own, functions }] : [];
  });
  return { workflow: { ...definition, nodes }, tools };
}

export async function exportAll(parts: CatalogParts, organizationId: number): Promise<Contents> {
  const { allTools, bases, workflows, namedApp, namedTool, namedTarget } = await readCatalog(parts, organizationId);
  return {
    lakes: await mapped(await parts.lakes.list(organizationId), ({ name }) => parts.lakes.export(organizationId, name)),
    tools: await mapped(allTools, namedTool),
    knowledgeBases: await mapped(bases, ({ id }) => parts.knowledge.export(organizationId, id)),
    apps: (await listApps(parts.db, organizationId)).map(namedApp),
    workflows: await mapped(workflows, async ({ definition }) => ({
      ...definition,
      nodes: await mapped(definition.nodes, namedTarget),
    })),
  };
}
