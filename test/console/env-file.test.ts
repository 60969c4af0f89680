import { parse } from "dotenv";
import { expect, test } from "vitest";
import { parseEnvFile } from "../../src/accounts/secrets/env-file.ts";
import { injectedSecrets } from "../../src/accounts/secrets/secrets.ts";
import { useHangar } from "../support/suites.ts";

const world = useHangar();
const read = (content) => Object.fromEntries(parseEnvFile(Buffer.from(content)).map(({ key, value }) => [key, value]));

const FILE = `# A comment
PLAIN=héllo wörld
export EXPORTED=1

  SPACED = a=b   # why
EMPTY=
NOTED= # nothing yet
SINGLE='$HOME \\n # kept'
DOUBLE="one\\ntwo" # two lines
KEY="-----BEGIN-----
abc==
-----END-----"
JSON=\`{"it's": 1}\`
PLAIN=héllo wörld`;

test.each([
  ["UTF-8", FILE],
  ["UTF-8 with a byte-order mark and Windows line ends", `\ufeff${FILE.replaceAll("\n", "\r\n")}\r\n`],
  ["UTF-16, as PowerShell writes it", Buffer.from(`\ufeff${FILE}`, "utf16le")],
])("a file in %s is read as dotenv reads a clean one", (_, content) => {
  expect(read(content)).toEqual(parse(FILE));
  expect(Object.keys(read(content))).toHaveLength(9);
});

test("a # inside a value and an escaped quote are kept", () => {
  expect(read('A=pass#word\nB=#fff\nC="say \\"hi\\" in C:\\\\new"')).toEqual({
    A: "pass#word",
    B: "#fff",
    C: 'say "hi" in C:\\new',
  });
});

test.each([
  ["A=1\nhunter2", "Line 2: expected NAME=value"],
  ['A="x\ny"\nB="hunter2', "Line 3: the value's quote is never closed"],
  ["A='it's hunter2'", "Line 1: there is more text after"],
  ["A=“hunter2”", "Line 1: the value starts with a curly quote"],
  ["my-key=hunter2", "Line 1: expected a variable name"],
  ["\nPATH=hunter2", "Line 2: the agent's sandbox needs this variable"],
  ["A=1\nA=hunter2", "Line 2: A has another value on line 1"],
  ["# hunter2\n", "no NAME=value line"],
  [Buffer.from("A=hunter2é", "latin1"), "neither UTF-8 nor UTF-16"],
])("%j is refused, without being quoted", async (content, reason) => {
  const { status, body } = await world.hangar.request("POST", "/secrets/import", content);
  expect([status, body.error]).toEqual([400, expect.stringContaining(reason)]);
  expect(body.error).not.toContain("hunter2");
  expect((await world.hangar.get("/secrets")).secrets).toEqual([]);
});

test.each([
  ["blank lines", "\n".repeat(2_000_000)],
  ["spaces", `A${" ".repeat(2_000_000)}b`],
  ["one open quote", `A="${"a\\b".repeat(600_000)}`],
])("two megabytes of %s get a clear refusal", async (_, content) => {
  expect((await world.hangar.request("POST", "/secrets/import", content)).body.code).toBe("invalid_env_file");
});

test("a file is saved whole or not at all, and a replaced secret stays out of sandboxes", async () => {
  const { hangar } = world;
  const { id } = await hangar.post("/scopes", { name: "imported" });
  const path = `/scopes/${id}/secrets`;
  const injected = () => injectedSecrets(hangar.server.services, { organizationId: 1, scopeId: id });
  await hangar.post(path, { key: "HELD", value: "old", inject: false });
  expect(await hangar.post(`${path}/import`, "HELD=new\nNEW=1")).toEqual({ created: ["NEW"], replaced: ["HELD"] });
  expect(await injected()).toEqual([["NEW", "1"]]);

  const tooMany = ["NEW=2", ...Array.from({ length: 499 }, (_, n) => `K${n}=1`)].join("\n");
  expect((await hangar.request("POST", `${path}/import`, tooMany)).body.code).toBe("too_many_secrets");
  expect(await injected()).toEqual([["NEW", "1"]]);
});
