import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import * as client from "../../src/client/index.ts";
import { packagePath } from "../../src/platform/paths.ts";
import { settingsSchema } from "../../src/platform/settings.ts";
import { useHangar } from "../support/suites.ts";
import { lostFromOperations, lostFromSchema, missing } from "./compare.ts";
import { clientIn, commandsIn, migrationsIn, operationsIn, routesOf, settingsIn } from "./offer.ts";
import { kept } from "./released.ts";

const lines = (name) => readFileSync(kept(name), "utf8").trim().split("\n");
const table = (name) => Object.fromEntries(lines(name).map((line) => JSON.parse(line)));

const GUARDS = {
  operations: (today) => lostFromOperations(table("operations.jsonl"), today),
  routes: (today) => missing(lines("routes.txt"), today),
  settings: (today) =>
    lostFromSchema({ type: "object", properties: table("settings.jsonl") }, today, "sent", "settings"),
  commands: (today) => missing(lines("commands.txt"), today),
  client: (today) => missing(lines("client.txt"), today),
  migrations: (today) => missing(lines("migrations.txt"), today),
};

const world = useHangar();
let today;
beforeAll(async () => {
  const root = packagePath("");
  today = {
    operations: operationsIn(await world.hangar.get("/api/openapi.json")),
    routes: routesOf(world.hangar.server),
    settings: settingsIn(settingsSchema),
    commands: await commandsIn(root),
    client: clientIn(root, client),
    migrations: migrationsIn(root),
  };
});

test.for(Object.keys(GUARDS))("nothing of the release's %s is lost or changed", (name) => {
  expect(GUARDS[name](today[name])).toEqual([]);
});

test("every new migration sorts after the release's", () => {
  const released = lines("migrations.txt");
  expect(today.migrations.slice(0, released.length)).toEqual(released);
});

describe("a guard notices", () => {
  const sent = (operations) => operations["POST /api/v1/agents"].sent["application/json"];
  const read = (operations) => operations["GET /api/v1/agents/{agentId}"].read["200 application/json"];
  const drop = (start) => (list) =>
    list.splice(
      list.findIndex((line) => line.startsWith(start)),
      1,
    );

  test.for([
    ["GET /api/v1/usage is gone", "operations", (all) => delete all["GET /api/v1/usage"]],
    [".hiddenPrompt is gone", "operations", (all) => delete sent(all).properties.hiddenPrompt],
    [".model is now required", "operations", (all) => sent(all).required.push("model")],
    [".name has another maxLength", "operations", (all) => (sent(all).properties.name.maxLength = 2)],
    [".status is gone", "operations", (all) => delete read(all).properties.status],
    [".name may now be left out", "operations", (all) => (read(all).required = [])],
    [".name may now be null", "operations", (all) => (read(all).properties.name.type = ["string", "null"])],
    [".name is no longer string", "operations", (all) => (read(all).properties.name.type = "number")],
    ['.status is no longer "RUNNING"', "operations", (all) => (read(all).properties.status.enum = ["UP"])],
    ["GET /r/: is gone", "routes", drop("GET /r/:")],
    ["HANGAR_POOL_SIZE is gone", "settings", (all) => delete all.properties.HANGAR_POOL_SIZE],
    ["HANGAR_PORT has another default", "settings", (all) => (all.properties.HANGAR_PORT.default = 80)],
    ["hangar backup --no-key is gone", "commands", drop("hangar backup --no-key")],
    ["export RunState is gone", "client", drop("export RunState")],
    ["client.runs.start is gone", "client", drop("client.runs.start")],
    ["0001-core.sql", "migrations", (all) => (all[0] = "0001-core.sql edited")],
  ])("%s", ([loss, name, spoil]) => {
    const spoiled = structuredClone(today[name]);
    spoil(spoiled);
    expect(GUARDS[name](spoiled).join("\n")).toContain(loss);
  });
});
