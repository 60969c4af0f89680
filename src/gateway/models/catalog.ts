import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { z } from "zod";
import { messageOf, SetupError } from "../../platform/errors.ts";
import { hostOpenCode, OPENCODE_VERSION } from "../../sandbox/opencode-binary.ts";

const rates = z.object({
  input: z.number(),
  output: z.number(),
  cache: z.object({ read: z.number(), write: z.number() }),
});

const modalities = z.record(z.string(), z.boolean());

const entrySchema = z.object({
  id: z.string(),
  providerID: z.string(),
  name: z.string(),
  family: z.string().optional(),
  release_date: z.string(),
  api: z.object({ id: z.string(), url: z.string(), npm: z.string() }),
  headers: z.record(z.string(), z.string()),
  options: z.record(z.string(), z.unknown()),
  variants: z.record(z.string(), z.record(z.string(), z.unknown())).default({}),
  limit: z.object({ context: z.number(), input: z.number().optional(), output: z.number() }),
  capabilities: z.object({
    toolcall: z.boolean(),
    temperature: z.boolean(),
    reasoning: z.boolean(),
    attachment: z.boolean(),
    interleaved: z.unknown(),
    input: modalities,
    output: modalities,
  }),
  cost: rates.extend({ tiers: z.array(rates.extend({ tier: z.object({ size: z.number() }) })).optional() }),
});

export type CatalogEntry = z.infer<typeof entrySchema>;

export type Catalog = () => Promise<CatalogEntry[]>;

/** OpenCode lists a provider only if it is set up. Nothing is called with these. */
const PRETENDED = [
  ...["ANTHROPIC", "OPENAI", "OPENCODE", "GEMINI", "OPENROUTER", "AZURE"].map((name) => `${name}_API_KEY`),
  ...["AZURE_RESOURCE_NAME", "AWS_BEARER_TOKEN_BEDROCK", "GOOGLE_VERTEX_PROJECT"],
];

/** The entry as OpenCode's config wants it. A sandbox gets only this one: reading the whole catalog takes it seconds. */
export function definitionOf({
  name,
  family,
  release_date,
  api,
  headers,
  options,
  variants,
  capabilities,
}: CatalogEntry) {
  const { temperature, reasoning, interleaved } = capabilities;
  return {
    id: api.id,
    name,
    family,
    release_date,
    headers,
    options,
    variants,
    temperature,
    reasoning,
    interleaved: interleaved || undefined,
  };
}

/** Loads it at first need, and again only if that failed. */
export function catalogIn(dataDir: string): Catalog {
  let loaded: Promise<CatalogEntry[]> | undefined;
  return () =>
    (loaded ??= loadCatalog(dataDir).catch((error) => {
      loaded = undefined;
      throw error;
    }));
}

/** The models and prices that the pinned OpenCode knows. It is asked once for each version; that takes seconds. */
async function loadCatalog(dataDir: string): Promise<CatalogEntry[]> {
  const file = join(dataDir, `catalog-${OPENCODE_VERSION}.json`);
  if (!existsSync(file)) {
    await writeFile(`${file}.part`, JSON.stringify(await askOpenCode()));
    await rename(`${file}.part`, file);
  }
  return JSON.parse(await readFile(file, "utf8"));
}

async function askOpenCode(): Promise<CatalogEntry[]> {
  const home = await mkdtemp(join(tmpdir(), "hangar-catalog-"));
  const output = join(home, "models.txt");
  const env = {
    HOME: home,
    PATH: "/usr/bin:/bin",
    ...Object.fromEntries(PRETENDED.map((name) => [name, "unused"])),
    ...Object.fromEntries(
      ["MODELS_FETCH", "AUTOUPDATE", "DEFAULT_PLUGINS"].map((name) => [`OPENCODE_DISABLE_${name}`, "1"]),
    ),
    npm_config_offline: "true",
  };
  try {
    // Into a file: OpenCode exits without waiting for a pipe to drain.
    const command = ["-c", '"$0" models --verbose >"$1"', hostOpenCode(), output];
    await promisify(execFile)("/bin/sh", command, { cwd: home, env, timeout: 120_000 });
    const objects = (await readFile(output, "utf8")).match(/^\{$.*?^\}$/gms) ?? [];
    return z
      .array(entrySchema)
      .min(1)
      .parse(objects.map((json) => JSON.parse(json)));
  } catch (error) {
    throw new SetupError(`Could not read OpenCode's list of models: ${messageOf(error)}`);
  } finally {
    await rm(home, { recursive: true, force: true });
  }
}
