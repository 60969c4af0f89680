// Builds lib: the server, the command, the client, the sandbox programs and the tables for PDFs. It does nothing if
// what is there was built from the same sources.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { pdfTables } from "./pdf-tables.js";

const root = join(import.meta.dirname, "..");
const [src, lib] = [join(root, "src"), join(root, "lib")];
const stamp = join(lib, "built.json");

const COMMON = { absWorkingDir: root, write: false, bundle: true, platform: "node", format: "esm", target: "node20" };

/** Each is one file that plain Node.js runs. src/sandbox/bundles.ts reads them. */
const PROGRAMS = {
  "supervisor.mjs": {
    entryPoints: ["src/programs/supervisor/main.ts"],
    // For ws, which is CommonJS. It must not look for its add-ons: `require` searches the agent's home folder too.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    define: { "process.env.WS_NO_BUFFER_UTIL": "true", "process.env.WS_NO_UTF_8_VALIDATE": "true" },
  },
  "node-relay.mjs": { entryPoints: ["src/programs/node-relay/main.ts"] },
  "file-search.mjs": { entryPoints: ["src/programs/file-search/main.ts"] },
  "tool-runner.cjs": { entryPoints: ["src/programs/tool-runner/main.ts"], format: "cjs", minify: true },
  "tool-call.cjs": { entryPoints: ["src/programs/tool-runner/call.ts"], format: "cjs", minify: true },
};

/** Of the server's code, these are started or imported by their paths. */
const ENTRY = /^(?!programs\/)(.*\/)?main\.ts$|^server\.ts$|^client\/index\.ts$|^platform\/settings\.ts$/;

const codeIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => /(?<!\.d)\.[jt]s$/.test(path) && !/^web\b/.test(path))
    .sort();

function digestOfSources() {
  const hash = createHash("sha256");
  const scripts = ["scripts/build-server.js", "scripts/pdf-tables.js", "package-lock.json"];
  for (const path of [...scripts, ...codeIn(src).map((path) => join("src", path))]) {
    hash.update(`${path}\0`).update(readFileSync(join(root, path)));
  }
  return hash.digest("hex");
}

/** Packages stay imports, but for Kysely, whose 250 modules take longer to find than to run. */
const keepPackages = {
  name: "keep-packages",
  setup: (build) =>
    build.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
      kind === "entry-point" || path === "kysely" ? undefined : { path, external: true },
    ),
};

/**
 * A few large files load much faster than a file for each module, and what is imported at first use still loads only
 * then. Shared code lies two folders deep, where `packagePath` expects itself; so name any other file with that.
 */
const server = () => ({
  entryPoints: codeIn(src).flatMap((path) => (ENTRY.test(path) ? join(src, path) : [])),
  outbase: src,
  outdir: lib,
  splitting: true,
  chunkNames: "chunks/[name]-[hash]",
  plugins: [keepPackages],
});

/** In one step, since another `hangar` may be starting. */
function replace(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, content);
  renameSync(`${path}.${process.pid}`, path);
}

async function buildAll(sources) {
  console.error("Building the server.");
  const { build, stop } = await import("esbuild");
  const programs = Object.entries(PROGRAMS).map(([name, how]) => ({ ...how, outfile: join(lib, "programs", name) }));
  const results = await Promise.all([server(), ...programs].map((options) => build({ ...COMMON, ...options })));
  await stop();
  const files = results.flatMap(({ outputFiles }) => outputFiles);
  for (const { path, contents } of files) replace(path, contents);

  const tables = pdfTables(root);
  for (const name of readdirSync(tables)) replace(join(lib, "pdf-tables", name), readFileSync(join(tables, name)));
  replace(stamp, JSON.stringify({ sources, files: files.map(({ path }) => relative(lib, path)) }));
}

const built = () => (existsSync(stamp) ? JSON.parse(readFileSync(stamp, "utf8")) : {});
const sources = digestOfSources();
if (built().sources !== sources) await buildAll(sources);

// Only when asked: a server that is still running may yet load a file of the build before.
if (process.argv.includes("--tidy")) {
  const { files } = built();
  for (const path of codeIn(lib)) if (!files.includes(path)) rmSync(join(lib, path));
}
