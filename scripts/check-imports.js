// Checks that imports point down this list, never up.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";

const LAYERS = [
  "main.ts",
  "operator",
  "server.ts",
  "dialects",
  "gateway",
  "catalog",
  "workspace",
  "runs",
  "agents",
  "sandbox",
  "accounts",
  "platform",
];

/** These run elsewhere, so they take no code from the server, bar the link and the reducer. Types cost nothing and keep both ends in step. */
const APART = {
  client: [],
  cli: ["client/", "platform/text.ts", "platform/errors.ts", "runs/parts.ts"],
  web: ["runs/parts.ts"],
  programs: ["sandbox/link/"],
};

function fault(from, to, typeOnly) {
  const [source, target] = [from, to].map((path) => path.split(sep)[0]);
  if (source === target || source === "main.ts") return undefined;
  if (source in APART) {
    const allowed =
      APART[source].some((prefix) => to.startsWith(prefix)) || (typeOnly && ["web", "cli", "client"].includes(source));
    return allowed ? undefined : `${source} runs apart from the server`;
  }
  if (!LAYERS.includes(source)) return `${source} has no place in scripts/check-imports.js`;
  return LAYERS.indexOf(target) > LAYERS.indexOf(source) ? undefined : `${target} is not below ${source}`;
}

const root = process.argv[2] ?? "src";
const faults = readdirSync(root, { recursive: true })
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) => {
    const imports = readFileSync(join(root, file), "utf8").matchAll(
      /(?:\b(?:import|export)( type)?\s[^;"]*?|import\()"(\.[^"]*)"/g,
    );
    return [...imports].flatMap(([, typeOnly, path]) => {
      const reason = fault(file, relative(root, join(root, dirname(file), path)), Boolean(typeOnly));
      return reason ? [`${join(root, file)} imports ${path}: ${reason}`] : [];
    });
  });

for (const line of faults) console.error(line);
process.exit(faults.length > 0 ? 1 : 0);
