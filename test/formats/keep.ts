// npm run keep-format -- N: makes an installation with today's code, and keeps it in test/formats/N for kept.test.ts.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { backup } from "../../src/operator/backup/backup.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { startHangar } from "../support/hangar.ts";
import { temporaryFolder } from "../support/machine.ts";
import { startModel } from "../support/model.ts";
import { read, SETTINGS, tell } from "./story.ts";
import { startOutside, tellAside, tellOfTraffic } from "./traffic.ts";

const format = process.argv[2];
if (!/^\d+$/.test(format ?? "")) throw new Error("Name the format's number: npm run keep-format -- 1");

const model = await startModel();
const outside = await startOutside();
const settings = { ...model.settings, ...SETTINGS, HANGAR_DATA_DIR: temporaryFolder() };
let hangar = await startHangar(settings);
async function restart(changes) {
  await hangar.stop();
  hangar = await startHangar({ ...settings, ...changes });
}

try {
  const first = await tell(hangar, model);
  await restart(outside.aside);
  await tellAside(hangar);
  await restart(outside.settings);
  const { requests, facts } = await tellOfTraffic(hangar, model, outside);
  const replies = [];
  for (const request of [...first, ...requests, ["/audit?limit=100"]])
    replies.push({ request, reply: await read(hangar, request) });
  await hangar.stop();
  // A sandbox's files are OpenCode's format rather than ours, and are full of temporary paths.
  for (const id of (await hangar.runtime().list()).keys()) await hangar.runtime().remove(id);

  const folder = join(import.meta.dirname, format);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  const options = { key: true, progress() {}, signal: new AbortController().signal };
  await backup(readSettings(hangar.environment), join(folder, "backup.tar.gz"), options);
  writeFileSync(join(folder, "replies.jsonl"), replies.map((entry) => `${JSON.stringify(entry)}\n`).join(""));
  writeFileSync(join(folder, "facts.json"), `${JSON.stringify({ keptAt: Date.now(), ...facts }, null, 2)}\n`);

  const tables = hangar.query("select name from sqlite_schema where type = 'table'").map(({ name }) => name);
  const empty = tables.filter((name) => hangar.query(`select 1 from "${name}" limit 1`).length === 0);
  console.log(`Kept format ${format}. The story leaves these tables empty: ${empty.join(", ") || "none"}.`);
} finally {
  await hangar.close();
  model.close();
  outside.close();
}
