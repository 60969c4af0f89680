import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";
import { environmentFor, installationOf, TOKEN } from "../support/hangar.ts";
import { freePort, temporaryFolder, until } from "../support/machine.ts";

const INSTALL_MS = 1_200_000;
const root = temporaryFolder();
const [clone, prebuilds] = [join(root, "clone"), join(root, "prebuilds")];
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

/** A user's environment has nothing of the `npm test` that this runs under, such as the checkout's programs. */
const user = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_ENV|VITEST|GIT_)/.test(name))),
  PATH: process.env.PATH.replace(/[^:]*node_modules[^:]*:/g, ""),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_better_sqlite3_local_prebuilds: prebuilds,
};
const run = async (cwd, [program, ...args], env = user) =>
  (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;

/**
 * The one shortcut. Where SQLite's binary cannot be downloaded, each of two installs would compile it for two minutes.
 * So its own install script is offered this checkout's binary, through its folder of local prebuilds. Every install
 * script still runs, and for any other version of it the offer is ignored.
 */
async function offerBuiltSqlite() {
  const folder = packagePath("node_modules/better-sqlite3");
  const { platform, arch, versions } = process;
  const name = `better-sqlite3-v${manifestIn(folder).version}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  mkdirSync(prebuilds);
  await run(folder, ["tar", "-czf", join(prebuilds, name), "build/Release/better_sqlite3.node"]);
}

/** The checkout as it is now, uncommitted work included, as a repository of its own. */
async function commitWorkingTree() {
  const paths = await run(packagePath(""), ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const path of paths.split("\0").filter((path) => path && existsSync(packagePath(path)))) {
    cpSync(packagePath(path), join(clone, path));
  }
  const commit = "git -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm all";
  await run(clone, ["sh", "-c", `git init -q && git add -A && ${commit}`]);
}

/** The paths that `npm pack` takes from a checkout that has been started. */
async function packedPaths() {
  symlinkSync(realpathSync(packagePath("node_modules")), join(clone, "node_modules"));
  if (existsSync(packagePath("dist"))) cpSync(packagePath("dist"), join(clone, "dist"), { recursive: true });
  const [{ files }] = JSON.parse(await run(clone, ["npm", "pack", "--dry-run", "--json", "--silent"]));
  return files.map(({ path }) => path);
}

beforeAll(() => Promise.all([offerBuiltSqlite(), commitWorkingTree()]));
afterAll(() => rmSync(root, { recursive: true, force: true }));

// npm builds such a package from nothing, packs it and installs that archive. So one install tries both ways.
describe("installed from a git URL", () => {
  const project = join(root, "project");
  const program = join(project, "node_modules/.bin/hangar");
  let environment, server;
  const hangar = (...args) => run(project, [program, ...args], environment);

  beforeAll(async () => {
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), '{"type": "module"}');
    await run(project, ["npm", "install", `git+file://${clone}`]);

    const port = await freePort();
    const caller = { PATH: user.PATH, HANGAR_URL: `http://127.0.0.1:${port}`, HANGAR_TOKEN: TOKEN };
    environment = { ...environmentFor({ HANGAR_PORT: String(port) }), ...caller };
    let output = "";
    server = spawn(program, ["serve"], { cwd: project, env: environment, stdio: ["ignore", "ignore", "pipe"] });
    server.stderr.on("data", (text) => (output += text));
    await until(() => output.includes("Hangar is running") || server.exitCode !== null);
    expect(output).toContain("Hangar is running");
  }, INSTALL_MS);

  afterAll(async () => {
    if (server?.kill()) await once(server, "exit");
    if (environment) await installationOf(environment).erase();
  });

  test("it brings no development tools, and nothing of the checkout's own", () => {
    const paths = [
      "esbuild",
      "tsx",
      "typescript",
      "vite",
      "vitest",
      "react",
      "hangar-agents/scripts",
      "hangar-agents/test",
    ];
    expect(paths.filter((path) => existsSync(join(project, "node_modules", path)))).toEqual([]);
  });

  test("npm pack gives the same files", async () => {
    const installed = join(project, "node_modules/hangar-agents");
    const paths = readdirSync(installed, { recursive: true }).filter(
      (path) => !path.startsWith("node_modules") && statSync(join(installed, path)).isFile(),
    );
    // A built file's name holds a digest, which differs with where node_modules lies.
    const plain = (list) => list.map((path) => path.replace(/-[\w-]{8}\.(js|css)/, ".$1")).sort();
    expect(plain(await packedPaths())).toEqual(plain(paths));
  });

  test("it has one copy of OpenCode, and the tables for PDFs", () => {
    expect(readdirSync(join(project, "node_modules")).filter((name) => /^(opencode|pdfjs)/.test(name))).toHaveLength(1);
    expect(readdirSync(join(project, "node_modules/hangar-agents/lib/pdf-tables"))).toContain("UniJIS-UCS2-H.bcmap");
  });

  test("hangar serve has its pages", async () => {
    const [script] = /assets\/[^"]+\.js/.exec(await (await fetch(environment.HANGAR_URL)).text());
    for (const path of [script, "api/docs"])
      expect((await fetch(`${environment.HANGAR_URL}/${path}`)).status).toBe(200);
  });

  test("hangar run has an agent run a command", async () => {
    expect(await hangar("run", "--yes", "--name", "first", "!echo $((6 * 7))")).toBe("42\n");
    const { url } = JSON.parse(await hangar("agents", "show", "first", "--json"));
    expect(await (await fetch(url)).text()).toContain("assets/");
  });

  test("hangar import works, in subprocesses of the server", async () => {
    const example = "node_modules/hangar-agents/config/examples/sales-analyst.json";
    expect(await hangar("import", example)).toMatch(/imported +kdl[\s\S]*imported +agent/);
  });

  test("a program imports the client, and its types hold with no others installed", async () => {
    const lines = [
      'import { createClient } from "hangar-agents";',
      'const run = await createClient().runs.start("AGENT", "Hello");',
      "// @ts-expect-error: a name is required",
      "const mistake = () => createClient().agents.create({});",
      "for await (const event of run) if (event.type === 'run.finished') console.log(event.data.output);",
    ];
    const [{ agentId }] = JSON.parse(await hangar("agents", "list", "--json"));
    for (const name of ["use.ts", "use.js"])
      writeFileSync(join(project, name), lines.join("\n").replace("AGENT", agentId));
    await run(project, [
      packagePath("node_modules/.bin/tsc"),
      "--noEmit",
      "--strict",
      "--module",
      "nodenext",
      "use.ts",
    ]);
    expect(await run(project, [process.execPath, "use.js"], environment)).toBe("Hello\n");
  });
});
