import { readFile } from "node:fs/promises";
import { z } from "zod";
import { readJsonFile } from "../../../../catalog/dsl/syntax.ts";
import { validate } from "../../../../catalog/dsl/validate.ts";
import { fileTooLarge, type Uploads } from "../../../../catalog/knowledge/uploads.ts";
import { type ToolDefinition, title, toolsSchema } from "../../../../catalog/tools/schema.ts";
import { withoutSecretDefaults } from "../../../../catalog/tools/user-fields.ts";
import { type WorkflowDefinition, workflowSchema } from "../../../../catalog/workflows/schema.ts";
import { HangarError, invalid } from "../../../../platform/errors.ts";
import { isZip, readFromZip, zipOf } from "./zip.ts";

/** What the protocol calls a tool: a workflow, and the functions that it calls, in the catalog's tools. */
export interface Bundle {
  workflow: WorkflowDefinition;
  tools: ToolDefinition[];
}

export interface BundleFiles {
  toolDataFileId: string;
  flowDataFileId: string;
  envVariablesFileId?: string | undefined;
}

const [APP, FLOW, VARIABLES] = ["app_definition.json", "flow_definition.json", "env_variables.json"] as const;
const MAX_BYTES = 16 * 1024 * 1024;

const appSchema = z.object({ name: title, tools: toolsSchema.default([]) });
const variablesSchema = z.array(z.object({ function: z.string(), name: z.string() })).max(10_000);

/** Each function under the name that tells it from all others. */
export const functionsOf = ({ tools }: Pick<Bundle, "tools">) =>
  tools.flatMap(({ name, functions = [] }) => functions.map((fn) => ({ ...fn, reference: `${name}/${fn.name}` })));

const variablesOf = (bundle: Bundle) =>
  functionsOf(bundle).flatMap(({ reference, userFields = {} }) =>
    Object.keys(userFields).map((name) => ({ function: reference, name })),
  );

export function zipBundle({ workflow, tools }: Bundle): Promise<Uint8Array> {
  const shareable = tools.map((tool) => ({ ...tool, functions: tool.functions?.map(withoutSecretDefaults) }));
  return zipOf({
    [APP]: { name: workflow.name, tools: shareable },
    [FLOW]: workflow,
    [VARIABLES]: variablesOf({ workflow, tools }),
  });
}

/** Each id may be of the file itself, or of a zip that holds it. */
export async function readBundle(uploads: Uploads, organizationId: number, files: BundleFiles, newName?: string) {
  const warnings: string[] = [];

  async function read<Value>(fileId: string, name: string, schema: z.ZodType<Value>): Promise<Value> {
    const upload = await uploads.get(organizationId, fileId);
    if (upload.size > MAX_BYTES) throw fileTooLarge(MAX_BYTES);
    const uploaded = await readFile(upload.path);
    const bytes = isZip(uploaded) ? await readFromZip(uploaded, name, MAX_BYTES) : uploaded;
    if (!bytes) throw invalid("invalid_archive", `${upload.name} holds no ${name}.`);
    const checked = validate(schema, parse(bytes, name));
    const told = (remarks: typeof checked.errors) =>
      remarks.slice(0, 10).map(({ path, message }) => `${name}${path && ` at ${path}`}: ${message}.`);
    if (checked.value === undefined) throw invalid("invalid_tool", told(checked.errors).join(" "));
    warnings.push(...told(checked.warnings));
    return checked.value;
  }

  const { tools, name } = await read(files.toolDataFileId, APP, appSchema);
  const flow = await read(files.flowDataFileId, FLOW, workflowSchema);
  if (tools.some(({ triggers }) => triggers?.length))
    throw invalid("invalid_tool", `${APP} cannot hold triggers. Import them with POST /api/dsl/import.`);

  // A bare name would become ambiguous beside the organization's own functions.
  const functions = functionsOf({ tools });
  const nodes = flow.nodes.map((node) => {
    const [own, twin] = functions.filter((fn) => fn.name === node.function);
    return own && !twin ? { ...node, function: own.reference } : node;
  });
  const bundle = { workflow: { ...flow, name: newName ?? name, nodes }, tools };

  const declared = new Set(variablesOf(bundle).map((one) => `${one.name} of ${one.function}`));
  const listed = files.envVariablesFileId ? await read(files.envVariablesFileId, VARIABLES, variablesSchema) : [];
  const stray = listed.map((one) => `${one.name} of ${one.function}`).find((one) => !declared.has(one));
  if (stray) throw invalid("invalid_tool", `${VARIABLES} names ${stray}, which ${APP} does not declare.`);
  return { bundle, warnings };
}

function parse(bytes: Buffer, name: string): unknown {
  try {
    return readJsonFile(bytes).value;
  } catch (error) {
    throw error instanceof HangarError ? invalid(error.code, `${name}: ${error.message}`) : error;
  }
}
