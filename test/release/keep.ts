// npm run keep-release -- COMMIT: writes what that commit offers into kept/, for the tests beside this file.
import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../src/platform/paths.ts";
import { environmentFor } from "../support/hangar.ts";
import { clientIn, commandsIn, migrationsIn, operationsIn, routesOf, settingsIn } from "./offer.ts";
import { kept, unpackRelease } from "./released.ts";

const SERVER = ["bin", "images/agent", "package.json", "scripts/build-*.js", "src", ":!src/web"];
const commit = process.argv[2];
if (!commit) throw new Error("Name the release's commit: npm run keep-release -- 0d0da58");

mkdirSync(kept(""), { recursive: true });
execFileSync("git", ["archive", "-o", kept("source.tar.gz"), commit, "--", ...SERVER], { cwd: packagePath("") });
const root = unpackRelease();
const load = (path) => import(join(root, "lib", path));
const { readSettings, settingsSchema } = await load("platform/settings.js");
const { createLog } = await load("platform/log.js");
const { startServer } = await load("server.js");

const write = (name, lines) => writeFileSync(kept(name), lines.map((line) => `${line}\n`).join(""));
const writeTable = (name, table) =>
  write(
    name,
    Object.entries(table).map((entry) => JSON.stringify(entry)),
  );

const environment = environmentFor({});
const server = await startServer(readSettings(environment), createLog("silent"));
try {
  const description = await (await fetch(`http://127.0.0.1:${server.port}/api/openapi.json`)).json();
  writeTable("operations.jsonl", operationsIn(description));
  write("routes.txt", routesOf(server));
} finally {
  await server.close();
  rmSync(environment.HANGAR_DATA_DIR, { recursive: true });
}
writeTable("settings.jsonl", settingsIn(settingsSchema).properties);
write("commands.txt", await commandsIn(root));
write("client.txt", clientIn(root, await load("client/index.js")));
write("migrations.txt", migrationsIn(root));
