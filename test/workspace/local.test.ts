import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { provideRipgrep } from "../../src/sandbox/local/surroundings.ts";
import { temporaryFolder } from "../support/machine.ts";
import { call } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";
import { sh } from "./support.ts";

const root = temporaryFolder();
afterAll(() => rmSync(root, { recursive: true, force: true }));

function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, folder, name)), { recursive: true });
    writeFileSync(join(root, folder, name), content);
  }
}

describe("a data folder inside a checkout", () => {
  const world = useHangar(() => {
    write("checkout", { "package.json": '{"type": "module"}', ".gitignore": "/data\nlib/\n" });
    execFileSync("git", ["init", "-q", join(root, "checkout")]);
    return { HANGAR_DATA_DIR: join(root, "checkout/data") };
  });

  test("gives a workspace none of its settings, and the model can search", async () => {
    const agent = await world.hangar.createAgent({ permissions: { "*": "allow" } });
    const writing = `mkdir lib; echo 'console.log(require("os").EOL.length, "needle")' >lib/main.js`;
    expect(await sh(agent, `${writing}; node lib/main.js; git rev-parse 2>/dev/null || echo none`)).toBe(
      "1 needle\nnone",
    );
    const use = async (tool, input) => (await agent.ask(world.model.script(call(tool, input)))).output;
    expect(await use("glob", { pattern: "**/*.js" })).toContain("/workspace/lib/main.js");
    expect(await use("grep", { pattern: "need\\w+" })).toMatch(/lib\/main\.js:\s+Line 1: console/);
  });
});

describe("on a host without ripgrep, its stand-in", () => {
  beforeAll(async () => {
    await provideRipgrep(join(root, "bin"), "");
    write("tree", {
      ".git/config": "word",
      ".gitignore": "*.log\n/built\n",
      ".hidden/a.ts": "",
      "a.ts": "é\nsé Word word\r\n",
      "a.log": "word",
      "binary.bin": "word\0",
      "built/b.js": "word",
      "src/.gitignore": "!kept.log",
      "src/kept.log": "",
      "src/lost.log": "",
      "src/deep/c.tsx": "",
    });
  });
  const rg = (folder, ...args) =>
    spawnSync(join(root, "bin/rg"), ["--no-config", "--glob=!**/.git/**", ...args], {
      cwd: join(root, "tree", folder),
      encoding: "utf8",
    });

  test.each([
    ["", [], "a.ts binary.bin src/deep/c.tsx src/kept.log"],
    ["", ["--glob=*.{ts,tsx}"], "a.ts src/deep/c.tsx"],
    ["", ["--hidden", "--glob=**/a.ts"], ".hidden/a.ts a.ts"],
    ["", ["--glob=src/**/*.tsx"], "src/deep/c.tsx"],
    ["src", [], "deep/c.tsx kept.log"],
    ["built", [], "b.js"],
  ])("lists in %j with %j: %s", (folder, args, files) => {
    const listed = rg(folder, "--files", ...args, ".").stdout;
    expect(listed.trim().replaceAll("./", "").split("\n").sort().join(" ")).toBe(files);
  });

  test("finds lines, and tells no match from a bad pattern", () => {
    const search = (pattern) => rg("", "--json", "--hidden", "--", pattern, ".");
    expect(JSON.parse(search("(?i)w[[:alpha:]]rd").stdout).data).toEqual({
      path: { text: "./a.ts" },
      lines: { text: "sé Word word\r\n" },
      line_number: 2,
      absolute_offset: 3,
      submatches: [
        { match: { text: "Word" }, start: 4, end: 8 },
        { match: { text: "word" }, start: 9, end: 13 },
      ],
    });
    expect(search("absent").status).toBe(1);
    expect(search("(")).toMatchObject({ status: 2, stderr: expect.stringContaining("regex parse error") });
  });

  test("gives way to the real one", async () => {
    write("installed", { rg: "" });
    await provideRipgrep(join(root, "other"), `/nowhere:${root}/installed`);
    expect(readlinkSync(join(root, "other/rg"))).toBe(join(root, "installed/rg"));
  });
});
