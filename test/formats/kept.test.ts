import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { restore } from "../../src/operator/backup/restore.ts";
import { databaseFile, openDatabase } from "../../src/platform/database.ts";
import { sha256 } from "../../src/platform/ids.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { environmentFor, installationOf } from "../support/hangar.ts";
import { temporaryFolder } from "../support/machine.ts";
import { goesOn, useKeptWorld } from "./going-on.ts";
import { useKeptSignIn } from "./sign-in.ts";
import { HIDDEN_PROMPT, OWNER, read, SECRET } from "./story.ts";

const formats = readdirSync(import.meta.dirname).filter((name) => /^\d+$/.test(name));

/** Every value of every table, but for the two that say which migrations ran and which host this is. */
function valuesIn(HANGAR_DATA_DIR) {
  const { query } = installationOf({ HANGAR_DATA_DIR });
  const tables = query(
    "select name from sqlite_schema where type = 'table' and name not in ('migrations', 'installation')",
  );
  return Object.fromEntries(tables.map(({ name }) => [name, query(`select * from "${name}"`)]));
}

describe.for(formats)("data of format %s", (format) => {
  const kept = (name) => join(import.meta.dirname, format, name);
  const replies = readFileSync(kept("replies.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const facts = JSON.parse(readFileSync(kept("facts.json"), "utf8"));
  let migrated;

  const world = useKeptWorld(facts, async () => {
    const folder = temporaryFolder();
    execFileSync("tar", ["-xzf", kept("backup.tar.gz"), "-C", folder]);
    const dataDir = join(folder, "data");
    await openDatabase(databaseFile(dataDir)).destroy();
    migrated = valuesIn(dataDir);
    return dataDir;
  });

  test("is restored from its backup", async () => {
    const environment = environmentFor({});
    const options = { progress() {}, signal: new AbortController().signal };
    await restore(readSettings(environment), kept("backup.tar.gz"), options);
    expect(valuesIn(environment.HANGAR_DATA_DIR).secrets).toEqual(migrated.secrets);
    await installationOf(environment).erase();
  });

  // A migration that means to move or change values must say here what becomes of them.
  test("keeps every value through the migrations", () => {
    const folder = temporaryFolder();
    execFileSync("tar", ["-xzf", kept("backup.tar.gz"), "-C", folder]);
    const original = valuesIn(join(folder, "data"));
    expect(Object.keys(original).filter((table) => original[table].length === 0)).toEqual([]);
    const { webhookDeliveries, sessionUsers, publishedSessions, publishedRuns, sqlite_sequence, ...unmoved } = original;
    const deliveries = webhookDeliveries.map(({ webhookId, ...row }) => ({ ...row, subject: webhookId }));
    expect(migrated).toMatchObject({ ...unmoved, deliveries });
    const withId = (rows, id) => rows.find((row) => row.id === id);
    for (const { sessionId, user } of sessionUsers) expect(withId(migrated.sessions, sessionId).endUser).toBe(user);
    for (const { sessionId, owner, history } of publishedSessions)
      expect(withId(migrated.sessions, sessionId)).toMatchObject({ via: owner, history });
    for (const { runId, sessionId } of publishedRuns)
      expect(withId(migrated.runs, runId)).toMatchObject({ sessionId, origin: "published" });
    const counters = sqlite_sequence.filter(({ name }) => name !== "webhookDeliveries");
    expect(migrated.sqlite_sequence).toEqual(expect.arrayContaining(counters));
  });

  test.for(replies)("answers $request.0 as it did then", async ({ request, reply }) => {
    expect({ reply: await read(world.hangar, request) }).toMatchObject({ reply });
  });

  test("lets its owner sign in", async () => {
    expect((await world.hangar.as().request("POST", "/api/auth/sign-in", OWNER)).status).toBe(200);
  });

  if (replies.some(({ request }) => request[0] === "/authentication")) {
    test("opens its client secret, and takes its second factors", async () => {
      expect(await useKeptSignIn(world.hangar)).toEqual({ clientSecret: true, appCode: true, recoveryCode: true });
    });
  }

  test("starts its agent, with its secret and hidden prompt", async () => {
    const { hangar, model } = world;
    const agent = hangar.agent((await hangar.get("/agents")).agents.find(({ name }) => name === "kept 😀").agentId);
    await agent.act("start");
    // The first command was approved for good, back then.
    expect(await world.shell(agent, "seq 3")).toBe("1\n2\n3");
    expect(JSON.stringify(model.requests.at(-1).body)).toContain(HIDDEN_PROMPT);

    const output = world.shell(agent, 'printf %s "$SCOPED" | (sha256sum || shasum -a 256)');
    await agent.reply(await agent.nextPermission(), "once");
    expect(await output).toContain(sha256(SECRET));
  });

  goesOn(world, facts);
});
