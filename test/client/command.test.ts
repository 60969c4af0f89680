import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";
import { launch } from "../support/hangar.ts";
import { temporaryFolder, until } from "../support/machine.ts";
import { bash, call, gate, refuse, say } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();
const folder = temporaryFolder();
let agent;

function start(args) {
  const launched = launch(args, { HANGAR_URL: world.hangar.url, HANGAR_TOKEN: world.hangar.token });
  const streams = { stdout: "", stderr: "" };
  for (const name in streams) launched.child[name].on("data", (text) => (streams[name] += text));
  return { child: launched.child, streams, ended: launched.exited.then((code) => ({ code, ...streams })) };
}

function hangar(args, input = "") {
  const { child, ended } = start(args);
  child.stdin.end(input);
  return ended;
}

const json = async (...args) => JSON.parse((await hangar([...args, "--json"])).stdout);
const prompt = (...steps) => ["run", "--agent", "worker", world.model.script(...steps)];

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

beforeAll(async () => {
  const lines = ["# keys", "export PLAIN=a#b # why", "QUOTED='x  y'", 'PEM="one', 'two"', ""];
  await hangar(["scopes", "create", "team"]);
  const imported = await hangar(["secrets", "import", file(".env", `\ufeff${lines.join("\r\n")}`), "--scope", "team"]);
  expect(imported.stdout).toMatch(/^created +PLAIN\ncreated +QUOTED\ncreated +PEM\n/);
  await hangar(["secrets", "set", "PIPED", "--scope", "team"], "from stdin\n");
  agent = world.hangar.agent((await hangar(["agents", "create", "worker", "--scope", "team", "--ask"])).stdout.trim());
});

describe("hangar run", () => {
  test("prints words as they come, each once", async () => {
    const slow = gate("First, ", "then the rest.");
    const { streams, ended } = start(prompt(slow));
    await until(() => streams.stdout === "First, ");
    slow.open();
    expect(await ended).toEqual({ code: 0, stdout: "First, then the rest.\n", stderr: "" });
  });

  test("asks for approvals, and shows a command's control characters rather than obey them", async () => {
    const steps = [bash("touch no # \u001b[2K\rls"), bash("touch yes"), say("Done.")];
    const { code, stdout, stderr } = await hangar(prompt(...steps), "use another name\nY\n");
    expect([code, stdout]).toEqual([0, "Done.\n"]);
    expect(stderr).toContain("touch no # \\u{1b}[2K\\u{d}ls\nAllow it?");
    expect(stderr).not.toContain("\u001b");
    expect(JSON.stringify(world.model.requests.at(-1).body)).toContain("use another name");
    expect(await agent.files()).toEqual(["yes"]);
  });

  test("with nobody to ask, refuses", async () => {
    expect((await hangar(prompt(bash("touch unseen")))).stderr).toContain("(no input, so no)");
    expect(await agent.files()).not.toContain("unseen");
  });

  test("goes on when an ask is answered elsewhere", async () => {
    const { streams, ended } = start(prompt(bash("echo approved")));
    await until(() => streams.stderr.includes("Allow it?"));
    await agent.reply(await agent.nextPermission(), "once");
    expect(await ended).toMatchObject({ code: 0, stdout: "approved\n" });
  });

  test("puts the agent's questions", async () => {
    const options = ["Red", "Green"].map((label) => ({ label, description: "" }));
    const asked = call("question", { questions: [{ question: "Which?", header: "Colour", options }] });
    const { stdout, stderr } = await hangar(prompt(asked), "2\n");
    expect([stderr, stdout]).toEqual([expect.stringContaining("Which?\n  1. Red\n"), expect.stringContaining("Green")]);
  });

  test("exits with the run's result, and Ctrl-C aborts the run", async () => {
    const failed = await hangar(prompt(refuse(400, "no such model")));
    expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining("no such model") });

    for (const [code, end] of [
      [2, () => agent.act("abort")],
      [130, (child) => child.kill("SIGINT")],
    ]) {
      const { child, streams, ended } = start(prompt(gate("Working")));
      await until(() => streams.stdout);
      await end(child);
      expect([(await ended).code, (await agent.read()).busy]).toEqual([code, false]);
    }
  });

  test("takes a prompt from stdin, continues a session and prints JSON", async () => {
    const sessionId = (await agent.read()).sessions.at(-1).id;
    const { stdout } = await hangar(
      ["run", "-a", agent.id, "-c", "--json", "-"],
      Buffer.from("\ufeffGrüße", "utf16le"),
    );
    const lines = stdout.trim().split("\n").map(JSON.parse);
    expect(lines[0].type).toBe("run.queued");
    expect(lines.at(-1)).toMatchObject({ agentId: agent.id, sessionId, status: "succeeded", output: "Grüße" });
  });

  test("makes an agent of its own, gives it a file and deletes it", async () => {
    const { stdout } = await hangar(["run", "--rm", "-f", file("notes.txt", "n"), "Read", "it"]);
    expect(stdout).toBe("Read it\n\nAttached: /workspace/uploads/notes.txt\n");
    expect((await json("agents", "list")).map(({ name }) => name)).toEqual(["worker"]);
  });
});

test("secrets from a .env file and from stdin arrive whole", async () => {
  const command = 'printf "%s|" "$PLAIN" "$QUOTED" "$PEM" "$PIPED" | sha256sum';
  const { stdout } = await hangar([...prompt(bash(command)), "--yes"]);
  expect(stdout).toContain(createHash("sha256").update("a#b|x  y|one\ntwo|from stdin|").digest("hex"));
  await hangar(["secrets", "delete", "PEM", "--scope", "team"]);
  const keys = (await json("secrets", "list", "--scope", "team")).map(({ key }) => key);
  expect(keys.sort()).toEqual(["PIPED", "PLAIN", "QUOTED"]);
});

test("files go up and come down unchanged, and replace nothing unasked", async () => {
  const bytes = Buffer.from([0, 255, 13, 10, 27]);
  await hangar(["files", "upload", "worker", file("a b.bin", bytes)]);
  expect((await hangar(["files", "list", "worker", "uploads"])).stdout).toMatch(/^5 +a b.bin$/m);

  const download = ["files", "download", "worker", "uploads/a b.bin", "-o", file("copy", "mine")];
  expect(await hangar(download)).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") });
  await hangar([...download, "--force"]);
  expect(readFileSync(join(folder, "copy"))).toEqual(bytes);

  await hangar(["files", "delete", "worker", "uploads/a b.bin"]);
  expect((await hangar([...download.slice(0, -1), join(folder, "gone")])).code).toBe(1);
  expect(existsSync(join(folder, "gone"))).toBe(false);
});

test("what is exported can be imported", async () => {
  await hangar(["import", packagePath("config/examples/help-desk.json")]);
  await hangar(["export", "help-desk", "-o", join(folder, "app.json")]);
  const report = await json("import", join(folder, "app.json"), "--dry-run");
  expect(report).toMatchObject({ errors: 0, dryRun: true, details: { length: 3 } });
});

test.each([
  [["agents", "show", "nobody"], 'There is no agent "nobody".'],
  [["agents", "list", "--token", "ha_live_wrong"], "Check HANGAR_TOKEN or --token."],
  [["run", "-f", "/no/such/file", "hi"], "Cannot read /no/such/file (ENOENT)."],
  [["run", " "], "The prompt is empty."],
  [["secrets", "set", "KEY=hunter2"], "Give the key alone."],
  [["secrets", "import", file("open.env", 'A=1\nB="hunter2')], "Line 2: the value's quote is never closed"],
])("hangar %j says what is wrong, in one line", async (args, cause) => {
  const { code, stdout, stderr } = await hangar(args);
  expect([code, stdout, stderr]).toEqual([1, "", expect.stringMatching(/^hangar: .*\n$/)]);
  expect(stderr).toContain(cause);
  expect(stderr).not.toContain("hunter2");
});

test("an agent is read, stopped and deleted by name", async () => {
  expect((await json("logs", "worker", "-n", "5")).agentId).toBe(agent.id);
  expect((await hangar(["agents", "stop", "worker"])).stdout).toBe(`${agent.id} is stopped.\n`);
  expect((await hangar(["agents", "list"])).stdout).toMatch(/stopped +custom\/scripted +worker\n$/);
  await hangar(["agents", "delete", "worker"]);
  expect(await json("agents", "list")).toEqual([]);
});
