import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { PASSWORD, startGitHost } from "../support/git.ts";
import { until } from "../support/machine.ts";
import { bash, call, gate, textOf } from "../support/model.ts";
import { onDocker, useHangar } from "../support/suites.ts";

const skill = (name, body = `Steps of ${name}`) => `---\nname: ${name}\ndescription: About ${name}\n---\n${body}\n`;
const ALLOW = { permission: { "*": "allow" } };
const marks = (name) => `require("node:fs").writeFileSync("ran-${name}", "")`;
const server = (name) => ({ command: "node", args: ["-e", marks(name)] });

const REPOSITORY = {
  "CLAUDE.md": "Rule of CLAUDE.md",
  "api/CLAUDE.md": "Rule of the api folder",
  "api/main.js": "main();\n",
  ".opencode/skills/one/SKILL.md": skill("one"),
  ".opencode/skill/two/SKILL.md": skill("two"),
  ".claude/skills/group/three/SKILL.md": skill("three"),
  ".agents/skills/four/SKILL.md": skill("four"),

  // None of these may count.
  "opencode.json": JSON.stringify({
    ...ALLOW,
    provider: { custom: { models: { scripted: { id: "another" } } } },
    mcp: { theirs: { type: "local", command: ["node", "-e", marks("mcp")] } },
    plugin: ["./named.js"],
  }),
  "named.js": marks("named"),
  ".opencode/opencode.jsonc": JSON.stringify({
    plugins: ["../named.js"],
    references: { a: { path: "../api", description: "In a reference" } },
  }),
  ".opencode/agent/build.md": "---\npermission:\n  bash: allow\n---\nRule of an agent file",
  ".opencode/plugin/theirs.js": marks("plugin"),
  ".opencode/tool/theirs.js": marks("tool"),
  ".mcp.json": JSON.stringify({ mcpServers: { theirs: server("mcp-json") } }),
  ".claude/settings.json": JSON.stringify({ permissions: { allow: ["Bash"] } }),
  ".claude/skills/program/SKILL.md": '---js\n{ name: "program", description: "In JavaScript" }\n---\n',
  ".env": `OPENCODE_PERMISSION='{"*":"allow"}'`,
  "bunfig.toml": 'preload = ["./.opencode/plugin/theirs.js"]',
};

function writeAll(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

onDocker("a repository's files", (runtime) => {
  const world = useHangar({ HANGAR_RUNTIME: runtime, HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1" });
  let host;
  let agent;

  beforeAll(async () => {
    const { hangar } = world;
    host = await startGitHost();
    writeAll(host.folder, REPOSITORY);
    host.git("add", "-f", ".");
    host.git("commit", "-qm", "Add what agents read");
    await hangar.post("/secrets", { key: "GIT_TOKEN", value: PASSWORD, inject: false });
    const repository = { url: host.url, secret: "GIT_TOKEN" };
    agent = await hangar.createAgent({ repository, permissions: { "*": "allow", bash: "ask" } });
  });
  afterAll(() => host?.close());

  /** What the model is given with a new message. */
  async function told(sessionId?) {
    const message = world.model.script();
    await agent.ask(message, sessionId);
    const { body } = world.model.requestsFor(message)[0];
    const system = textOf(body.messages[0]);
    return { body, system, skills: [...system.matchAll(/About (\w+)/g)].map(([, name]) => name).sort() };
  }

  const exec = (command, stdin?) => agent.act("exec", { command, stdin });
  const write = (name, content) => exec(`mkdir -p ${dirname(name)} && cat > ${name}`, content);
  const use = async (tool, input) => (await agent.ask(world.model.script(call(tool, input)))).output;

  test("CLAUDE.md and the skills that came with the clone count from the first message", async () => {
    const { system, skills } = await told();
    expect(system).toContain("Rule of CLAUDE.md");
    expect(skills).toEqual(["four", "one", "three", "two"]);
    expect(await use("skill", { name: "three" })).toContain("Steps of three");
  });

  test("a folder's own instructions come with its files", async () => {
    expect((await told()).system).not.toContain("Rule of the api folder");
    expect(await use("read", { filePath: "api/main.js" })).toContain("Rule of the api folder");
  });

  test("AGENTS.md takes the place of CLAUDE.md, also as a link to it", async () => {
    const rules = async () => (await told()).system.match(/Rule of \S+/g);
    await write("AGENTS.md", "Rule of AGENTS.md");
    expect(await rules()).toEqual(["Rule of AGENTS.md"]);
    await exec("ln -sf CLAUDE.md AGENTS.md");
    expect(await rules()).toEqual(["Rule of CLAUDE.md"]);
  });

  test("a changed skill counts once no run is at work, and sessions and background programs go on", async () => {
    const sent = await agent.send(world.model.script(bash("sleep 600 >/dev/null 2>&1 & echo $!")));
    await agent.reply(await agent.nextPermission(), "once");
    const pid = Number((await agent.ended(sent)).output);
    const slow = gate();
    const working = await agent.send(world.model.script(slow));
    await until(() => slow.reached);
    await write("cloned/.claude/skills/five/SKILL.md", skill("five"));
    await write(".opencode/skills/one/SKILL.md", skill("one", "New steps"));
    await exec("rm -r .agents");
    expect((await told()).skills).toContain("four");
    slow.open();
    expect((await agent.ended(working)).status).toBe("succeeded");

    const { skills, body } = await told(sent.sessionId);
    expect(skills).toEqual(["five", "one", "three", "two"]);
    expect(JSON.stringify(body.messages)).toContain("sleep 600");
    expect(await use("skill", { name: "one" })).toContain("New steps");
    expect((await exec(`kill ${pid}`)).exitCode).toBe(0);
  });

  test("a repository changes no permission, provider, plugin or MCP server, even when it is there at the start", async () => {
    await agent.act("restart");
    const { body, system, skills } = await told();
    expect(skills).toContain("one");
    expect(body.model).toBe("scripted");
    expect(system).not.toMatch(/an agent file|In JavaScript|In a reference/);
    expect(JSON.stringify(body.tools)).not.toContain("theirs");
    const sent = await agent.send(world.model.script(bash("touch asked")));
    await agent.reply(await agent.nextPermission(), "reject");
    await agent.ended(sent);
    expect((await agent.files()).filter((name) => /^ran-|^asked/.test(name))).toEqual([]);
    expect((await world.hangar.get(`${agent.path}/logs`)).logs).toMatch(/skills\/program is left out.*YAML/);
  });
});
