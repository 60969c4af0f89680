import { generateKeyPairSync } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import iconv from "iconv-lite";
import { beforeAll, describe, expect, test } from "vitest";
import { bash, call, calls, say, subAgent } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-384" });
const KEY = privateKey.export({ type: "pkcs8", format: "pem" });

const world = useHangar();
let agent;
/** OpenCode gives models of this family `apply_patch` in place of `edit` and `write`. */
let patcher;

beforeAll(async () => {
  await world.hangar.post("/secrets", { key: "KEY", value: KEY });
  [agent, patcher] = await Promise.all([{}, { model: "custom/gpt-5" }].map(world.hangar.createAgent));
});

const pathOf = (owner, name) =>
  join(world.hangar.dataDir, "sandboxes", world.hangar.sandboxOf(owner), "workspace", name);

/** Returns what the tool answered, and the file afterwards. */
async function change(owner, content, step, after = "file.txt") {
  writeFileSync(pathOf(owner, "file.txt"), content);
  const { output } = await owner.ask(world.model.script(step));
  return { output, bytes: readFileSync(pathOf(owner, after)) };
}

const edit = (oldString, newString) => call("edit", { filePath: "file.txt", oldString, newString });
const write = (content) => call("write", { filePath: "file.txt", content });
const patch = (...lines) =>
  call("apply_patch", { patchText: ["*** Begin Patch", ...lines, "*** End Patch"].join("\n") });
const UPDATE = ["*** Update File: file.txt", "@@", "-size = 1", "+size = 2"];

describe("a file that is not UTF-8", () => {
  test.each([
    ["latin1", "café"],
    ["windows-1252", "“€”"],
    ["shift_jis", "日本語"],
  ])("in %s is left as it is by every editing tool, which says why", async (encoding, word) => {
    const bytes = iconv.encode(`${word}\nsize = 1\n`, encoding);
    const refused = { bytes, output: expect.stringMatching(/file.txt is not UTF-8.*iconv/) };
    expect(await change(agent, bytes, edit("size = 1", "size = 2"))).toEqual(refused);
    expect(await change(agent, bytes, write("caf\uFFFD\nsize = 2\n"))).toEqual(refused);
    expect(await change(patcher, bytes, patch(...UPDATE))).toEqual(refused);
  });

  test.each([true, false])("in UTF-16 is too, with a byte-order mark: %s", async (addBOM) => {
    const bytes = iconv.encode("size = 1\n", "utf-16le", { addBOM });
    const refused = { bytes, output: expect.stringContaining("UTF-16") };
    expect(await change(agent, bytes, edit("1", "2"))).toEqual(refused);
    expect(await change(agent, bytes, write("size = 2\n"))).toEqual(refused);
  });

  const latin1 = Buffer.from("café\nsize = 1\n", "latin1");

  test("is safe from a sub-agent, and from a patch that also moves it or changes others", async () => {
    const delegated = calls(subAgent(world.model.script(edit("size = 1", "size = 2"))));
    expect((await change(agent, latin1, delegated)).bytes).toEqual(latin1);
    const move = patch("*** Add File: new.txt", "+new", UPDATE[0], "*** Move to: moved.txt", ...UPDATE.slice(1));
    expect((await change(patcher, latin1, move)).bytes).toEqual(latin1);
    expect(await patcher.files()).toEqual(["file.txt"]);
  });

  test("can be changed as the refusal advises, and deleted", async () => {
    const { bytes } = await change(agent, latin1, bash("LC_ALL=C sed -i.old s/1/2/ file.txt"));
    expect(bytes.toString("latin1")).toBe("café\nsize = 2\n");
    writeFileSync(pathOf(patcher, "file.txt"), latin1);
    await patcher.ask(world.model.script(patch("*** Delete File: file.txt")));
    expect(await patcher.files()).toEqual([]);
  });
});

describe("a byte-order mark and CRLF are kept", () => {
  const before = "\uFEFFcafé\r\nsize = 1\r\nend\r\n";
  const after = "\uFEFFcafé\r\nsize = 2\r\nend\r\n";

  test.each([
    ["edit", edit("size = 1", "size = 2")],
    ["an edit that matches loosely", edit("  size = 1  ", "size = 2")],
    ["write", write("café\nsize = 2\nend\n")],
  ])("by %s", async (_, step) => expect(String((await change(agent, before, step)).bytes)).toBe(after));

  test.each([
    ["changes the file", patch(...UPDATE), "file.txt"],
    ["moves it", patch(UPDATE[0], "*** Move to: moved.txt", ...UPDATE.slice(1)), "moved.txt"],
    ["adds it again", patch("*** Add File: file.txt", "+café", "+size = 2", "+end"), "file.txt"],
  ])("by a patch that %s", async (_, step, name) => {
    expect(String((await change(patcher, before, step, name)).bytes)).toBe(after);
  });

  test("line by line where a file has both ends, and before the next command runs", async () => {
    writeFileSync(pathOf(agent, "file.txt"), "a\nb\r\nc\n");
    const run = await agent.ask(world.model.script(write("a\nb\nc\nd\n"), bash("tr '\\r\\n' RN < file.txt")));
    expect(run.output).toBe("aNbRNcNdN");
  });
});

test("no line of a key is stored or streamed, however it was printed", async () => {
  const { hangar, model } = world;
  const stream = closedAfter(await agent.events());
  const lines = KEY.trim().split("\n").slice(1, -1);
  const run = await agent.ask(
    model.script(
      bash(
        'printenv KEY > key.pem; echo $KEY; sed -n 3p key.pem; cut -c1-30 key.pem; base64 key.pem; set -x; : "$KEY"',
      ),
      call("read", { filePath: "key.pem" }),
      call("read", { filePath: "key.pem", offset: 3, limit: 2 }),
      bash("grep -Hn . key.pem | sort -r"),
      call("edit", { filePath: "key.pem", oldString: "-----BEGIN", newString: "# Ours\n-----BEGIN" }),
      say(`Its second line is ${lines[1]}.`),
    ),
  );
  expect(run.output).toBe("Its second line is [secret].");
  await stream.next(({ type, runId }) => type === "run.finished" && runId === run.runId);
  const messages = await agent.messages(run.sessionId);
  const tools = messages.flatMap(({ parts }) => parts).filter(({ type }) => type === "tool");
  expect(tools.map(({ output, diff }) => diff ?? output)).toEqual(Array(5).fill(expect.stringContaining("[secret]")));

  const command = await hangar.post(`${agent.path}/exec`, {
    command: "cat -n key.pem; sed -n 4p key.pem | tr -d '\\n'",
  });
  expect(command.stdout).toBe("     1\t# Ours\n     2\t[secret]\n     8\t\n[secret]");
  const shown = JSON.stringify([messages, stream.events, command, hangar.query("select * from asks")]);
  for (const piece of [...lines, btoa(KEY).slice(76, 152)].flatMap((line) => line.match(/.{12}/g) ?? []))
    expect(shown).not.toContain(piece);
});
