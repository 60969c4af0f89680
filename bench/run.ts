// npm run bench [-- --rounds 10] [start] [scale] [streams] [swarm]. The last runs only when it is named.
import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { startModel } from "../test/support/model.ts";
import { printTable } from "./agents/figures.ts";
import { measureScale } from "./agents/scale.ts";
import { measureStarts } from "./agents/starts.ts";
import { measureStreams } from "./agents/streams.ts";
import { measureSwarm } from "./agents/swarm.ts";

const ON_ONE_HOST = { start: measureStarts, scale: measureScale, streams: measureStreams };
const PARTS = { ...ON_ONE_HOST, swarm: measureSwarm };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "10" } },
});
const unknown = positionals.filter((name) => !(name in PARTS));
if (unknown.length > 0) throw new Error(`There is no part ${unknown}. Choose from ${Object.keys(PARTS).join(", ")}.`);

const model = await startModel();
const settings = { ...model.settings, HANGAR_RUNTIME: "docker", HANGAR_LOG_LEVEL: "warn", HANGAR_RATE_LIMIT: "0" };
const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(ON_ONE_HOST)) {
  console.error(`Measuring: ${name}`);
  rows.push(...(await PARTS[name]({ model, settings, rounds: Number(values.rounds) })));
}
model.close();

const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
console.log(
  `\n${cpus().length} × ${cpus()[0].model}, ${memory}, Node.js ${process.version}, ${values.rounds} rounds\n`,
);
printTable(rows);
