import { setImmediate as breathe } from "node:timers/promises";
import type { Actor } from "../../accounts/access.ts";
import { chooseScope } from "../../accounts/secrets/scopes.ts";
import { HangarError } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import { isDiskFull } from "../../platform/reserve.ts";
import { type ModelList, matchModel } from "../apps/model-choice.ts";
import type { AppDefinition } from "../apps/schema.ts";
import { addVersion, type Grants, placeOf } from "../apps/store.ts";
import type { Knowledge } from "../knowledge/knowledge.ts";
import type { Attachments } from "../knowledge/sources.ts";
import type { Lakes } from "../lakes/lakes.ts";
import type { Tools } from "../tools/tools.ts";
import type { Automation } from "../workflows/automation.ts";
import { createReferences } from "./references.ts";
import type { Detail } from "./report.ts";
import type { Contents } from "./schema.ts";

export interface CatalogParts extends Pick<Platform, "db" | "log"> {
  models: ModelList;
  lakes: Lakes;
  tools: Tools;
  knowledge: Knowledge;
  automation: Automation;
}

interface Outcome {
  status: Detail["status"];
  id?: number | undefined;
  warning?: string | undefined;
  warnings?: string[];
}

const planned = (existing: { id: number } | undefined): Outcome => ({
  id: existing?.id,
  status: existing ? "updated" : "imported",
});

/** In dependency order. A resource that fails keeps its earlier version, and so does whatever refers to it. */
export async function importContents(
  parts: CatalogParts,
  actor: Actor,
  contents: Contents,
  { dryRun, attachments }: { dryRun: boolean; attachments: Attachments },
): Promise<Detail[]> {
  const { db, log, models, lakes, tools, knowledge } = parts;
  const { workflows } = parts.automation;
  const { organizationId } = actor;
  const details: Detail[] = [];
  const references = createReferences(parts, organizationId, { contents, details, dryRun });

  async function attempt(type: string, name: string, save: () => Promise<Outcome>) {
    try {
      const { status, id, warning, warnings = warning ? [warning] : [] } = await save();
      details.push({ name, type, status, pluginId: id, warning: warnings.join("\n") || undefined });
    } catch (err) {
      if (isDiskFull(err)) throw err;
      if (!(err instanceof HangarError)) log.error({ err, type }, "could not import a resource");
      const error = err instanceof HangarError ? err.message : "Something went wrong. The server's log has the cause.";
      details.push({ name, type, status: "error", error });
    }
    // Queries never wait, so without this a long list would hold up every other request.
    await breathe();
  }

  async function importApp(app: AppDefinition): Promise<Outcome> {
    const grants: Grants[] = [];
    const warnings = new Set<string>();
    for (const [index, persona] of app.options.entries()) {
      grants.push(await references.grantsOf(persona, `options/${index}`));
      await chooseScope(db, organizationId, { scope: persona.settings?.scope });
      if (persona.model && !(await matchModel(models, organizationId, persona.model))) {
        const fallback = await models.defaultFor(organizationId);
        warnings.add(`No configured model matches "${persona.model}", so the default is used: ${fallback}.`);
      }
    }
    const outcome = planned(await placeOf(db, organizationId, app));
    return { ...outcome, ...(!dryRun && (await addVersion(db, actor, app, grants))), warnings: [...warnings] };
  }

  for (const lake of contents.lakes) await attempt("kdl", lake.lakeName, () => lakes.import(actor, lake, { dryRun }));

  for (const tool of contents.tools) {
    await attempt("tool", tool.name, async () =>
      dryRun ? planned(await tools.find(organizationId, tool.name)) : tools.save(actor, tool),
    );
  }

  for (const base of contents.knowledgeBases) {
    const unread: Detail[] = [];
    await attempt("kb", base.name, async () => {
      const outcome = await knowledge.import(actor, base, { dryRun, attachments });
      for (const one of outcome.documents) if (one.error) unread.push({ ...one, type: "document" });
      return outcome;
    });
    details.push(...unread);
  }

  for (const app of contents.apps) await attempt("agent", app.name, () => importApp(app));

  for (const workflow of contents.workflows) {
    await attempt("workflow", workflow.name, async () => {
      await references.checkNodes(workflow);
      return dryRun ? planned(await workflows.find(organizationId, workflow.name)) : workflows.save(actor, workflow);
    });
  }
  return details;
}
