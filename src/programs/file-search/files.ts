import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import ignore, { type Ignore } from "ignore";
import picomatch from "picomatch";

interface Choice {
  /** As in .gitignore, but with braces, and the other way round: `!` leaves out. */
  globs: string[];
  hidden: boolean;
  follow: boolean;
}

interface Rules {
  folder: string;
  ignoring: Ignore;
}

/** What cannot be read is passed over. */
export function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function rulesIn(folder: string): Rules[] {
  const files = [".git/info/exclude", ".gitignore", ".ignore"].map((name) => join(folder, name));
  const text = files.map((file) => attempt(() => readFileSync(file, "utf8")) ?? "").join("\n");
  return text.trim() ? [{ folder, ignoring: ignore({ ignorecase: false, allowRelativePaths: true }).add(text) }] : [];
}

/** The rules of the folders above, nearest first, up to the root of the repository. */
function rulesAbove(folder: string): Rules[] {
  const parent = dirname(folder);
  return parent === folder || existsSync(join(folder, ".git")) ? [] : [...rulesIn(parent), ...rulesAbove(parent)];
}

function isIgnored(path: string, isFolder: boolean, rules: Rules[]): boolean {
  for (const { folder, ignoring } of rules) {
    const { ignored, unignored } = ignoring.test(relative(folder, path) + (isFolder ? "/" : ""));
    if (ignored || unignored) return ignored;
  }
  return false;
}

function matcherOf(globs: string[]): (path: string) => boolean {
  const anchored = globs.map((glob) => (glob.includes("/") ? glob.replace(/^\//, "") : `**/${glob}`));
  return picomatch(anchored, { dot: true });
}

/** The files that ripgrep would search. */
export function* filesBelow(root: string, { globs, hidden, follow }: Choice): Generator<string> {
  const wanted = globs.filter((glob) => !glob.startsWith("!"));
  const isWanted = matcherOf(wanted);
  const isUnwanted = matcherOf(globs.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1)));
  const visited = new Set<string>();

  function isChosen(path: string, name: string, isFolder: boolean, rules: Rules[]): boolean {
    const fromRoot = relative(root, path);
    if (isUnwanted(fromRoot)) return false;
    if (isWanted(fromRoot)) return true;
    if (wanted.length > 0 && !isFolder) return false;
    return (hidden || !name.startsWith(".")) && !isIgnored(resolve(path), isFolder, rules);
  }

  function* walk(folder: string, above: Rules[]): Generator<string> {
    // A link may lead in a circle.
    if (visited.has(realpathSync(folder))) return;
    visited.add(realpathSync(folder));
    const rules = [...rulesIn(resolve(folder)), ...above];
    for (const name of attempt(() => readdirSync(folder)) ?? []) {
      const path = `${folder}/${name}`;
      const stats = attempt(() => (follow ? statSync(path) : lstatSync(path)));
      if (!stats || !isChosen(path, name, stats.isDirectory(), rules)) continue;
      if (stats.isDirectory()) yield* walk(path, rules);
      else if (stats.isFile()) yield path;
    }
  }

  // A caller who names an ignored folder wants it searched.
  const above = rulesAbove(resolve(root));
  yield* walk(root, isIgnored(resolve(root), true, above) ? [] : above);
}
