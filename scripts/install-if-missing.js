// Lets `npm start` work on a fresh clone, and after a pull that changed the dependencies. With --dev, `npm test` too.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { lockedFor, manifestFor, readJson } from "./packages.js";

const PROGRESS_MS = 15_000;
const root = join(import.meta.dirname, "..");
/** npm cannot leave out only some development packages, so it works here, on a manifest of its own. */
const stage = join(root, ".install");
const [modules, staged] = [join(root, "node_modules"), join(stage, "node_modules")];

const record = join(modules, ".package-lock.json");
const installed = existsSync(record) ? readJson(record).packages : {};
const forTests = process.argv.includes("--dev");

/** An optional package may be for another system, so it counts only if another version of it is installed. */
const isMissing = ([path, { version, optional }]) =>
  installed[path] ? installed[path].version !== version : !optional;

function showProgress() {
  const started = Date.now();
  const sqlite = join(staged, "better-sqlite3/build");
  return setInterval(() => {
    const compiling = existsSync(join(sqlite, "Makefile")) && !existsSync(join(sqlite, "Release/better_sqlite3.node"));
    const step = compiling ? "Compiling SQLite, as no ready binary could be had (a minute or two)" : "Installing";
    console.error(`  ${step}: ${Math.round((Date.now() - started) / 1000)} s`);
  }, PROGRESS_MS);
}

async function install() {
  // A developer's tools are not taken away.
  const all = forTests || "node_modules/vitest" in installed;
  console.error(`Installing the packages that ${all ? "Hangar and its tests need" : "Hangar needs"}.`);
  mkdirSync(stage, { recursive: true });
  writeFileSync(join(stage, "package.json"), JSON.stringify(manifestFor(root, { all })));
  for (const name of ["package-lock.json", ".npmrc"]) {
    if (existsSync(join(root, name))) copyFileSync(join(root, name), join(stage, name));
  }
  // What is there already is kept, which spares compiling SQLite again. What an interrupted install left is not.
  rmSync(staged, { recursive: true, force: true });
  if (existsSync(modules)) renameSync(modules, staged);

  const progress = showProgress();
  const args = ["install", "--prefix", stage, "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"];
  // At its default of -O3, SQLite takes much longer to compile.
  const env = { CFLAGS: "-O2", JOBS: "max", ...process.env };
  const [status] = await once(spawn("npm", args, { cwd: stage, env, stdio: "inherit" }), "exit");
  clearInterval(progress);
  if (existsSync(staged)) renameSync(staged, modules);
  rmSync(stage, { recursive: true });
  return status ?? 1;
}

const needed = lockedFor(root, manifestFor(root, { all: forTests }));
if ([...needed].some(isMissing)) process.exitCode = await install();
