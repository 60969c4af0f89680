import { setTimeout as sleep } from "node:timers/promises";
import { command } from "../../test/support/hangar.ts";
import { hasSwarm, MANAGER, nodeOf } from "../../test/support/swarm.ts";
import { compare, createSampler, figure } from "./figures.ts";
import { memoryOfALink } from "./links.ts";
import { serverWithScope } from "./server.ts";

const LATER_TURNS = 10;
const SETTLE_MS = 5000;
const AWAKE = 30;
/** Two whole periods of the slowest thing done for an idle agent: measuring its files. */
const IDLE_MS = 120_000;
const STREAMING = 5;
const TOKENS = 200;
/** Slow enough for each token to be an event of its own, which is the dearest case. */
const TOKEN_MS = 100;

/** A server whose agents all run on the workers, so that every link crosses the bridge. */
async function swarmServer(settings) {
  const hangar = await serverWithScope({ ...settings, HANGAR_RUNTIME: "swarm" });
  const { code, output } = await command(["drain", MANAGER], hangar.environment);
  if (code !== 0) throw new Error(output);
  return hangar;
}

/** The same work on Swarm and on a single host, in turn. */
async function compareRuntimes({ settings, rounds }) {
  const pooled = { ...settings, HANGAR_POOL_SIZE: "1" };
  const sides = { swarm: await swarmServer(pooled), single: await serverWithScope(pooled) };
  const { samples, measure } = createSampler();
  const quiet = () => Promise.all(Object.values(sides).map((side) => side.poolIsFull())).then(() => sleep(SETTLE_MS));

  async function round() {
    const agents = {};
    for (const [name, side] of Object.entries(sides)) {
      await quiet();
      // No spare has these limits.
      await (await measure(`${name} cold`, () => side.firstReply({ resources: { memoryMb: 2000 } }))).delete();
      agents[name] = await measure(`${name} pool`, side.firstReply);
    }
    if (nodeOf(sides.swarm, agents.swarm) === MANAGER) throw new Error("The agent is not on a worker.");
    await quiet();
    for (let turn = 0; turn < LATER_TURNS; turn++) {
      for (const [name, agent] of Object.entries(agents))
        await measure(`${name} turn`, () => agent.turn(`turn ${turn}`));
    }
    await Promise.all(Object.values(agents).map((agent) => agent.delete()));
  }

  try {
    for (let count = 0; count < rounds; count++) await round();
  } finally {
    await Promise.all(Object.values(sides).map((side) => side.close()));
  }
  const row = (title, kind) => compare(title, samples[`swarm ${kind}`], samples[`single ${kind}`]);
  return [
    row("A later turn on a worker, against a single host", "turn"),
    row("Create to full reply, from the pool, against a single host", "pool"),
    row("The same with an empty pool", "cold"),
  ];
}

/** What each thing costs the server's own process. */
async function measureCosts({ model, settings, rounds }) {
  const hangar = await swarmServer({ ...settings, HANGAR_SILENCE_SECONDS: "45" });
  const events = () => hangar.query("select count(*) as count from events")[0].count;

  async function processorMs(task) {
    const before = await hangar.metric("process_cpu_seconds_total");
    await task();
    return ((await hangar.metric("process_cpu_seconds_total")) - before) * 1000;
  }

  async function streamSlowly(reply) {
    for (let count = 0; count < TOKENS; count++) await sleep(TOKEN_MS, reply.text("word "));
    reply.finish();
  }

  try {
    await sleep(SETTLE_MS);
    const empty = await processorMs(() => sleep(IDLE_MS));
    const agents = [];
    while (agents.length < AWAKE) agents.push(await hangar.firstReply());
    const turnOfEach = async () => {
      for (const agent of agents) await agent.turn("again");
    };
    await turnOfEach();
    const turns = await processorMs(async () => {
      for (let count = 0; count < rounds; count++) await turnOfEach();
    });

    const streaming = agents.slice(0, STREAMING);
    const readers = await Promise.all(streaming.map((agent) => agent.events()));
    const before = events();
    const streams = await processorMs(() =>
      Promise.all(streaming.map((agent) => agent.ask(model.script(streamSlowly)))),
    );
    for (const reader of readers) reader.close();

    await sleep(IDLE_MS / 4);
    const idle = await processorMs(() => sleep(IDLE_MS));
    return [
      figure("Processor time for an awake, idle agent", (idle - empty) / AWAKE / (IDLE_MS / 1000), "ms a second"),
      figure("Processor time for a turn with one model call", turns / rounds / AWAKE, "ms"),
      figure("Processor time for a streamed event with one reader", streams / (events() - before), "ms"),
    ];
  } finally {
    await hangar.close();
  }
}

export async function measureSwarm(bench) {
  if (!(await hasSwarm())) throw new Error("This part needs the test Swarm: .ci/test-swarm run npm run bench -- swarm");
  return [
    ...(await compareRuntimes(bench)),
    figure("Server memory for a link", await memoryOfALink(), "KB"),
    ...(await measureCosts(bench)),
  ];
}
