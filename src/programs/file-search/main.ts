import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { filesBelow } from "./files.ts";
import { compile, matchesIn } from "./matches.ts";

/* Stands in for ripgrep on a host that has none. It does what a harness asks of it: `--files`, and a search as `--json`. */

const flag = { type: "boolean" } as const;
const OPTIONS = {
  files: flag,
  json: flag,
  hidden: flag,
  follow: flag,
  "no-config": flag,
  "no-messages": flag,
  glob: { type: "string", multiple: true },
} as const;

function* output(): Generator<string> {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const pattern = values.files ? undefined : compile(positionals.shift() ?? "");
  const [path = "."] = positionals;
  const choice = { globs: values.glob ?? [], hidden: values.hidden ?? false, follow: values.follow ?? false };
  for (const file of statSync(path).isDirectory() ? filesBelow(path, choice) : [path]) {
    if (!pattern) yield file;
    else for (const data of matchesIn(file, pattern)) yield JSON.stringify({ type: "match", data });
  }
}

// The harness hangs up once it has enough.
process.stdout.on("error", () => process.exit());
try {
  process.exitCode = 1;
  for (const line of output()) {
    process.exitCode = 0;
    if (!process.stdout.write(`${line}\n`)) await new Promise((drained) => process.stdout.once("drain", drained));
  }
} catch (error) {
  console.error(`rg: ${(error as Error).message}`);
  // To a harness, 2 is a bad pattern or a partial result, and more is a failure.
  process.exitCode = error instanceof SyntaxError ? 2 : 3;
}
