// Which of the lock file's packages are needed for what.
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The development packages that the pages and the sandbox programs are built with. The others are for tests and checks. */
export const FOR_THE_BUILD = [
  "@vitejs/plugin-react",
  "@xterm/addon-fit",
  "@xterm/xterm",
  "axios",
  "esbuild",
  "ignore",
  "picomatch",
  "lodash",
  "lowlight",
  "react",
  "react-dom",
  "vite",
];

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** The manifest with no scripts, and unless `all`, with only what building and serving need. */
export function manifestFor(root, { all }) {
  const { scripts, bin, devDependencies, ...manifest } = readJson(root, "package.json");
  const wanted = Object.entries(devDependencies).filter(([name]) => all || FOR_THE_BUILD.includes(name));
  return { ...manifest, devDependencies: Object.fromEntries(wanted) };
}

/** Where Node.js finds the package `name` from the one at `path`. */
function locate(locked, path, name) {
  const here = `${path && `${path}/`}node_modules/${name}`;
  if (locked[here]) return here;
  return path ? locate(locked, path.slice(0, Math.max(path.lastIndexOf("/node_modules/"), 0)), name) : undefined;
}

/** The lock file's entries for all that a manifest needs, by their paths. */
export function lockedFor(root, manifest) {
  const locked = readJson(root, "package-lock.json").packages;
  const needed = new Map([["", manifest]]);
  for (const [path, entry] of needed) {
    const peers = Object.keys(entry.peerDependencies ?? {}).filter(
      (name) => !entry.peerDependenciesMeta?.[name]?.optional,
    );
    const names = Object.keys({ ...entry.dependencies, ...entry.optionalDependencies, ...entry.devDependencies });
    for (const name of [...names, ...peers]) {
      const found = locate(locked, path, name);
      if (found) needed.set(found, locked[found]);
    }
  }
  needed.delete("");
  return needed;
}
