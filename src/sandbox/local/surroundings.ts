import { existsSync } from "node:fs";
import { mkdir, rm, symlink, writeFile } from "node:fs/promises";
import { delimiter, dirname, join, resolve } from "node:path";
import { bundleFileSearch } from "../bundles.ts";

/* What an image would settle, and a host leaves to chance. */

/** The harness searches files with ripgrep. Puts the server's in `folder`, or else a stand-in. */
export async function provideRipgrep(folder: string, serverPath = process.env.PATH ?? ""): Promise<void> {
  const rg = join(folder, "rg");
  await mkdir(folder, { recursive: true });
  await rm(rg, { force: true });
  const installed = serverPath
    .split(delimiter)
    .map((entry) => resolve(entry, "rg"))
    .find(existsSync);
  if (installed) return symlink(installed, rg);
  await writeFile(`${rg}.mjs`, await bundleFileSearch());
  await writeFile(rg, '#!/bin/sh\nexec node "$0.mjs" "$@"\n', { mode: 0o755 });
}

function liesBelow(folder: string, name: string): boolean {
  const parent = dirname(folder);
  return parent !== folder && (existsSync(join(parent, name)) || liesBelow(parent, name));
}

/**
 * Tools look for their project in the folders above. If the data folder lies in one, such as Hangar's own checkout, this
 * ends their search at the sandbox: for its module type and its packages, and for what git and ripgrep ignore.
 */
export async function fenceOff(sandbox: string): Promise<void> {
  if (liesBelow(sandbox, "package.json")) await writeFile(join(sandbox, "package.json"), "{}\n");
  if (liesBelow(sandbox, ".git")) await mkdir(join(sandbox, ".git"), { recursive: true });
}
