import type { Actor } from "../../../../accounts/access.ts";
import type { Remark } from "../../../../catalog/dsl/report.ts";
import { isNeeded } from "../../../../catalog/tools/fields.ts";
import type { ToolDefinition } from "../../../../catalog/tools/schema.ts";
import { HangarError, invalid } from "../../../../platform/errors.ts";
import type { ManagementParts } from "../management.ts";
import { type Bundle, functionsOf } from "./bundle.ts";

/** A bundle has only the functions that its workflow calls. The others of the same tool must not go. */
function merged(existing: ToolDefinition | undefined, { functions = [], ...own }: ToolDefinition): ToolDefinition {
  const kept = existing?.functions?.filter(({ name }) => !functions.some((fn) => fn.name === name)) ?? [];
  const config = (existing?.config ?? own.config) && { ...existing?.config, ...own.config };
  return { ...existing, ...own, config, functions: [...kept, ...functions] };
}

/** Puts a bundle in the catalog, or with `dryRun` checks that it could be. Returns the warnings. */
export async function install(
  { dsl, tools }: Pick<ManagementParts, "dsl" | "tools">,
  actor: Actor,
  bundle: Bundle,
  dryRun: boolean,
) {
  const whole = await Promise.all(
    bundle.tools.map(async (tool) => {
      const existing = await tools.find(actor.organizationId, tool.name);
      return merged(existing?.name === tool.name ? existing.definition : undefined, tool);
    }),
  );
  const file = Buffer.from(JSON.stringify({ tools: whole, workflows: [bundle.workflow] }));
  const { details } = await dsl.import(actor, file, { dryRun, attachments: new Map() }).catch((error) => {
    const [first] = (error instanceof HangarError ? (error.details.validationErrors ?? []) : []) as Remark[];
    throw first ? invalid("invalid_tool", `With what is here already, ${first.path}: ${first.message}.`) : error;
  });
  const failed = details.find(({ status }) => status === "error");
  if (failed) throw invalid("invalid_tool", `${failed.name}: ${failed.error}`);
  return details.flatMap(({ warning }) => warning ?? []);
}

/** An export has no values, so those that an installed bundle needs are still to be set. */
export async function unsetVariables(
  { tools }: Pick<ManagementParts, "tools">,
  organizationId: number,
  bundle: Bundle,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const { reference, userFields = {} } of functionsOf(bundle)) {
    const fn = await tools.getFunction(organizationId, reference);
    const set = await tools.userFieldsSet(fn);
    const unset = Object.entries(userFields)
      .filter(([name, field]) => isNeeded(field) && !set.includes(name) && field.config?.type !== "oauth2")
      .map(([name]) => name);
    if (unset.length > 0) warnings.push(`Set ${unset.join(", ")} with PUT /api/agent/functions/${fn.id}/user-fields.`);
  }
  return warnings;
}
