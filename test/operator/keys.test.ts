import { copyFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { injectedSecrets } from "../../src/accounts/secrets/secrets.ts";
import { rotateKey } from "../../src/operator/rotate-key.ts";
import { issueToken } from "../../src/operator/token.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { addPerson, PASSWORD } from "../support/console.ts";
import { command, environmentFor, startHangar } from "../support/hangar.ts";
import { temporaryFolder } from "../support/machine.ts";
import { closedAfter, useHangar } from "../support/suites.ts";

/** A stopped installation with a value under a data key of each kind, and a check that they all still open. */
async function withSealedValues(settings = {}) {
  const hangar = await startHangar(settings);
  const scope = await hangar.post("/scopes", { name: "team" });
  await hangar.post("/secrets", { key: "SHARED", value: "one" });
  await hangar.post(`/scopes/${scope.id}/secrets`, { key: "SCOPED", value: "two" });
  const later = await hangar.server.services.vault.key("a later feature");
  const [sealed, signature] = [later.seal(["context"], "three"), later.sign("a link")];
  await hangar.stop();

  async function expectReadable(changes = {}) {
    const { services } = closedAfter(await startHangar({ ...hangar.environment, ...changes })).server;
    expect(await injectedSecrets(services, { organizationId: 1, scopeId: null })).toEqual([["SHARED", "one"]]);
    expect(await injectedSecrets(services, { organizationId: 1, scopeId: scope.id })).toEqual([["SCOPED", "two"]]);
    const key = await services.vault.key("a later feature");
    expect([key.open(["context"], sealed), key.sign("a link")]).toEqual(["three", signature]);
  }
  return { ...hangar, keyFile: join(hangar.dataDir, "master.key"), expectReadable };
}

describe("hangar rotate-key", () => {
  test("replaces the key file: the old key is refused, and every value opens", async () => {
    const { environment, keyFile, expectReadable } = await withSealedValues();
    const old = readFileSync(keyFile, "utf8");
    expect(await command(["rotate-key"], environment)).toMatchObject({ code: 0 });
    await expect(startHangar({ ...environment, HANGAR_MASTER_KEY: old })).rejects.toThrow("is not the master key");
    await expectReadable();
  });

  test("asks for the new key when the old one is a setting", async () => {
    const { environment, expectReadable } = await withSealedValues({ HANGAR_MASTER_KEY: "ab".repeat(32) });
    await expect(rotateKey(readSettings(environment), undefined)).rejects.toThrow("--key-file");
    const file = join(temporaryFolder(), "new.key");
    writeFileSync(file, `\ufeff${"cd".repeat(32)}\r\n`, "utf16le");
    await rotateKey(readSettings(environment), file);
    await expect(startHangar(environment)).rejects.toThrow("is not the master key");
    await expectReadable({ HANGAR_MASTER_KEY: "cd".repeat(32) });
  });

  test("loses nothing when it is cut short between the database and the key file", async () => {
    const { environment, keyFile, expectReadable } = await withSealedValues();
    copyFileSync(keyFile, `${keyFile}.old`);
    await rotateKey(readSettings(environment), undefined);
    renameSync(keyFile, `${keyFile}.next`);
    renameSync(`${keyFile}.old`, keyFile);
    await expectReadable();
  });

  test("is refused while a server runs", async () => {
    const hangar = closedAfter(await startHangar());
    await expect(rotateKey(readSettings(hangar.environment), undefined)).rejects.toThrow("A server is running");
  });

  test("can miss no table, since only the vault and the host commands can get at the master key", () => {
    const users = readdirSync(packagePath("src"), { recursive: true }).filter(
      (file) =>
        /\.[jt]sx?$/.test(file) &&
        !file.startsWith("operator/") &&
        /HANGAR_MASTER_KEY|master[-.]key/.test(readFileSync(packagePath(`src/${file}`), "utf8")),
    );
    expect(users.sort()).toEqual(["platform/master-key.ts", "platform/settings.ts", "platform/vault.ts"]);
  });
});

describe("for an operator who is locked out", () => {
  const world = useHangar();

  test("hangar token prints a token that works at once, and is on record", async () => {
    const { hangar } = world;
    await hangar.addOrganization("Second");
    const { output } = await command(["token", "--organization", "2", "--label", "rescue"], hangar.environment);
    const rescued = hangar.as(output.trim());
    expect((await rescued.get("/organization")).name).toBe("Second");
    expect((await rescued.get("/audit")).entries[0]).toMatchObject({ via: "host", details: { label: "rescue" } });
  });

  test.for([
    [{ organization: "9" }, "There is no organization 9."],
    [{ organization: "acme" }, "takes an organization's number"],
    [{ label: " " }, "1 to 100 characters"],
  ])("hangar token refuses %j", async ([options, cause]) => {
    const settings = readSettings(world.hangar.environment);
    await expect(async () => issueToken(settings, { label: "x", ...options })).rejects.toThrow(cause);
  });

  test("a command on the wrong folder makes no installation there", async () => {
    const environment = environmentFor({});
    expect(await command(["token"], environment)).toEqual({
      code: 1,
      output: expect.stringContaining("no Hangar data"),
    });
    expect(readdirSync(environment.HANGAR_DATA_DIR)).toEqual([]);
  });
});

test("hangar reset-password prints a link that sets a new password, once", async () => {
  const hangar = closedAfter(await startHangar({ HANGAR_PUBLIC_URL: "http://localhost/hangar" }));
  const { email } = await addPerson(hangar, "member");
  const { output } = await command(["reset-password", email.toUpperCase()], hangar.environment);
  expect(output).toMatch(/^http:\/\/localhost\/hangar\/\S+\n$/);

  const post = async (path, body) => (await hangar.as().request("POST", `/api/auth/${path}`, body)).status;
  const reset = { token: /[\w-]+$/.exec(output.trim())[0], password: PASSWORD };
  expect(await post("reset", reset)).toBe(200);
  expect(await post("sign-in", { email, password: PASSWORD })).toBe(200);
  expect(await post("reset", reset)).not.toBe(200);
  expect(await command(["reset-password", "nobody@example.com"], hangar.environment)).toEqual({
    code: 1,
    output: "hangar: Nobody has the e-mail address nobody@example.com.\n",
  });
});
