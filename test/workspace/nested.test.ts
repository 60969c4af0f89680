import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { readDiff } from "../../src/workspace/git/diff.ts";
import * as scripts from "../../src/workspace/git/scripts.ts";
import { temporaryFolder } from "../support/machine.ts";

let root;
const inWorkspace = () => ({
  cwd: join(root, "workspace"),
  env: { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: "1" },
  encoding: "utf8" as const,
});
const sh = (command, cwd = inWorkspace().cwd) =>
  execFileSync("bash", ["--norc", "-ec", command], { ...inWorkspace(), cwd, stdio: "pipe" }).trim();
const run = ({ script, args, stdin }) =>
  spawnSync("bash", ["--norc", "-c", script, "bash", ...args], { ...inWorkspace(), input: stdin });
const changed = () => readDiff(run(scripts.diff("base")).stdout, false).files.map(({ path }) => path);
const push = () => run(scripts.push("work", false));

function commitAndPush() {
  expect(run(scripts.commit({ message: "Work" }))).toMatchObject({ status: 0, stderr: "" });
  expect(push()).toMatchObject({ status: 0, stderr: "" });
  return sh("git -C ../origin -c core.quotePath=false ls-tree -r --format='%(objecttype) %(path)' work").split("\n");
}

beforeEach(() => {
  root = temporaryFolder();
  sh(
    `git config --global user.name Test; git config --global user.email test@example.com
     git config --global protocol.file.allow always
     for name in origin library; do git init -q $name; touch $name/README; git -C $name add .; git -C $name commit -qm One; done
     git clone -q origin workspace; git -C workspace update-ref refs/hangar/base HEAD`,
    root,
  );
});
afterEach(() => rmSync(root, { recursive: true }));

const SCAFFOLD = "git init -q app; echo code >app/main.js; echo '*.log' >app/.gitignore; touch app/build.log";
const COMMITTED = `${SCAFFOLD}; git -C app add .; git -C app commit -qm Scaffold`;

test.each([
  ["with no commit", SCAFFOLD],
  ["with a commit", COMMITTED],
  ["that the agent has staged", `${COMMITTED}; git add -A`],
  ["that the agent has committed", `${COMMITTED}; git add -A; git commit -qm Link`],
  ["whose .git was removed too late", `${COMMITTED}; git add -A; git commit -qm Link; rm -rf app/.git`],
  ["whose .git is a file", `${SCAFFOLD}; git -C app init -q --separate-git-dir "$HOME/elsewhere"`],
])("a nested repository %s is a plain folder in the diff, the commit and the push", (_, command) => {
  sh(command);
  const before = [sh("git ls-files --stage"), existsSync(join(root, "workspace/app/.git"))];
  expect(changed()).toEqual(["app/.gitignore", "app/main.js"]);
  expect(sh("git ls-files --stage")).toBe(before[0]);
  expect(commitAndPush()).toEqual(["blob README", "blob app/.gitignore", "blob app/main.js"]);
  expect(existsSync(join(root, "workspace/app/.git"))).toBe(before[1]);

  sh("touch app/later.js");
  expect(commitAndPush()).toContain("blob app/later.js");
});

test("so is one inside another, whatever its name, unless it is ignored or has no files", () => {
  sh(`for name in '-é *' '-é */in/ner' ignored empty; do git init -q -- "$name"; done
      touch -- '-é */in/ner/file' ignored/file; echo /ignored >>.git/info/exclude`);
  expect(changed()).toEqual(["-é */in/ner/file"]);
  expect(commitAndPush()).toEqual(["blob -é */in/ner/file", "blob README"]);
});

test("a bare link is not pushed", () => {
  sh(`${COMMITTED}; git add -A; git commit -qm Link`);
  expect(push()).toMatchObject({ status: scripts.NESTED_REPOSITORY, stdout: "app" });
  expect(sh("git -C ../origin branch --list work")).toBe("");
});

test("a submodule stays one, and is not pushed at a commit that only the sandbox has", () => {
  sh('git submodule -q add "$HOME/library" vendor/library');
  expect(changed()).toEqual([".gitmodules", "vendor/library"]);
  expect(commitAndPush()).toEqual(["blob .gitmodules", "blob README", "commit vendor/library"]);

  sh("git -C vendor/library commit -q --allow-empty -m Local; git commit -qam Bump");
  expect(push()).toMatchObject({ status: 128, stderr: expect.stringContaining("vendor/library") });
});

test("a link that came with the clone is left alone, though no .gitmodules names it", () => {
  sh("git clone -q ../library old; git add -A; git commit -qm Old; git update-ref refs/hangar/base HEAD; touch new");
  expect(changed()).toEqual(["new"]);
  expect(commitAndPush()).toEqual(["blob README", "blob new", "commit old"]);
});
