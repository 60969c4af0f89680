import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../src/platform/ids.ts";
import { packagePath } from "../../src/platform/paths.ts";

/** A file that `npm run keep-release` writes. */
export const kept = (name) => join(import.meta.dirname, "kept", name);

/** The release's own server, compiled. It lies inside node_modules, and so runs on today's packages. */
export function unpackRelease(): string {
  const cache = packagePath("node_modules/.cache");
  const root = join(cache, `release-${sha256(readFileSync(kept("source.tar.gz"))).slice(0, 12)}`);
  if (existsSync(root)) return root;

  mkdirSync(cache, { recursive: true });
  const unfinished = mkdtempSync(`${root}-`);
  execFileSync("tar", ["-xzf", kept("source.tar.gz"), "-C", unfinished]);
  // It looks for OpenCode's binary from this package, which is no longer installed.
  mkdirSync(join(unfinished, "node_modules/opencode-ai"), { recursive: true });
  writeFileSync(join(unfinished, "node_modules/opencode-ai/package.json"), "{}");
  execFileSync(process.execPath, [join(unfinished, "scripts/build-server.js")]);
  renameSync(unfinished, root);
  return root;
}
