// Removes from node_modules all that the built server does not need, for its image. `npm prune` would ask the registry.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { lockedFor, readJson } from "./packages.js";

const root = join(import.meta.dirname, "..");
const needed = lockedFor(root, { ...readJson(root, "package.json"), devDependencies: {} });
const unneeded = Object.keys(readJson(root, "package-lock.json").packages).filter((path) => path && !needed.has(path));
for (const path of [...unneeded, "node_modules/.cache"]) rmSync(join(root, path), { recursive: true, force: true });
