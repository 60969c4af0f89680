// Times a warm tool call against a plain turn, and the API during a large import. Usage: tsx bench/catalog.ts [turns] [rows]
import { setTimeout as sleep } from "node:timers/promises";
import { spawnHangar } from "../test/support/hangar.ts";
import { appOf, importApp, lakeOf, toolOf } from "../test/support/imports.ts";
import { call, say, startModel } from "../test/support/model.ts";
import { percentile, timed } from "./agents/figures.ts";

const TURNS = Number(process.argv[2] ?? 40);
const ROWS = Number(process.argv[3] ?? 100_000);
const WARM_UP = 5;
/** After a call, the runner starts a process for the next. That must not slow the plain turn, and flatter the ratio. */
const SETTLE_MS = 1000;
const MAX_ADDED = 0.5;
/** Of the import's whole time. A server that imported on its main thread would come close to 1. */
const MAX_STALL = 0.1;

const many = <Item>(count: number, make: (index: number) => Item) => Array.from({ length: count }, (_, n) => make(n));
const ms = (value: number) => `${value.toFixed(1)} ms`;

function judge(name: string, ratio: number, limit: number): void {
  console.log(`\n${name}: ${(ratio * 100).toFixed(0)}% (at most ${limit * 100}%)${ratio > limit ? ": MISSED" : ""}\n`);
  if (ratio > limit) process.exitCode = 1;
}

const model = await startModel();
const hangar = await spawnHangar({
  ...model.settings,
  HANGAR_RUNTIME: process.env.HANGAR_RUNTIME ?? "docker",
  HANGAR_LOG_LEVEL: "warn",
});

async function timeToolCalls() {
  const tools = [toolOf("Sum", { name: "sum", callCode: "return 'sum ' + _.sum(data.terms);" })];
  const app = hangar.agent(await importApp(hangar, { tools, agent: appOf("Bench", { tools: [{ ref: "Sum" }] }) }));
  const kinds = [
    { name: "A plain turn", step: say("hello"), output: "hello" },
    // A second model call and OpenCode's work on it, but nothing of Hangar's: the app has no such tool.
    {
      name: "A turn whose tool call OpenCode refuses",
      step: call("hangar_query_tables", {}),
      output: "unavailable tool",
    },
    { name: "A turn with a warm tool call", step: call("hangar_sum", { terms: [40, 2] }), output: "sum 42" },
  ].map((kind) => ({ ...kind, times: [] as number[] }));

  // In turns, so that a busy moment slows all alike.
  for (let round = -WARM_UP; round < TURNS; round++) {
    for (const { step, output, times } of kinds) {
      const time = await timed(async () => {
        const run = await app.ask(model.script(step));
        if (!run.output?.includes(output)) throw new Error(`Expected "${output}": ${JSON.stringify(run)}`);
      });
      if (round >= 0) times.push(time);
    }
    await sleep(SETTLE_MS);
  }
  console.log("| With a model that answers at once | Median | 95th percentile |\n|---|---|---|");
  for (const { name, times } of kinds)
    console.log(`| ${name} | ${ms(percentile(times, 0.5))} | ${ms(percentile(times, 0.95))} |`);
  const [plain = 0, bare = 0, full = 0] = kinds.map(({ times }) => percentile(times, 0.5));
  console.log(`\nHangar's part of the call is ${(((full - bare) / plain) * 100).toFixed(0)}% of a plain turn.`);
  judge("The tool call, with its second model call, adds", (full - plain) / plain, MAX_ADDED);
}

async function timeImport() {
  const words = (seed: number) => many(1500, (n) => `w${((seed * 7919 + n * n) % 20_011).toString(36)}`).join(" ");
  const documents = many(Math.ceil(ROWS / 100), (n) => ({ type: "text", name: `Document ${n}`, content: words(n) }));
  const file = Buffer.from(
    JSON.stringify({
      kdl: lakeOf("large", { deals: many(ROWS, (n) => ({ company: `Company ${n}`, amount: n })) }),
      tools: many(100, (tool) => toolOf(`Tool ${tool}`, ...many(10, (n) => ({ name: `f${tool}_${n}` })))),
      knowledgeBase: { name: "Large", documents },
    }),
  );
  async function probeDuring(work: Promise<unknown>): Promise<number[]> {
    const times: number[] = [];
    let over = false;
    work.finally(() => (over = true)).catch(() => {});
    for (; !over; await sleep(10)) times.push(await timed(() => hangar.get("/agents")));
    return times;
  }
  const idle = await probeDuring(sleep(2000));
  const importing = timed(() => hangar.post("/api/dsl/import", file));
  const busy = await probeDuring(importing);

  const size = `${(file.length / 2 ** 20).toFixed(1)} MB, ${ROWS} rows, ${documents.length} documents, 1000 functions`;
  console.log(`The import (${size}) took ${ms(await importing)}.\n`);
  console.log("| Listing agents | Median | 99th percentile | Slowest |\n|---|---|---|---|");
  for (const [name, times] of Object.entries({ Idle: idle, "During the import": busy })) {
    console.log(`| ${name} | ${[0.5, 0.99, 1].map((share) => ms(percentile(times, share))).join(" | ")} |`);
  }
  judge("The slowest request, as a share of the import's time", percentile(busy, 1) / (await importing), MAX_STALL);
}

try {
  await timeToolCalls();
  await timeImport();
} finally {
  await hangar.close();
  model.close();
}
