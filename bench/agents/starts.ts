import { setTimeout as sleep } from "node:timers/promises";
import { docker } from "../../test/support/docker.ts";
import { runPlainOpenCode } from "./baseline.ts";
import { compare, createSampler } from "./figures.ts";
import { serverWithScope } from "./server.ts";

const LATER_TURNS = 5;
const IDLE_MS = 5000;

/** What the container's processes hold for themselves. Mapped files are shared by all containers of an image. */
async function memoryOf(container) {
  const stat = await docker(
    "exec",
    container,
    "sh",
    "-c",
    "cd /sys/fs/cgroup; cat memory.stat || cat memory/memory.stat",
  );
  const bytes = [...stat.matchAll(/^(?:anon|rss|shmem) (\d+)$/gm)].map(([, value]) => Number(value));
  return bytes.reduce((sum, value) => sum + value) / 2 ** 20;
}

/** Starts, turns and memory: Hangar and the baseline in turn, with nothing else at work. */
export async function measureStarts({ settings, rounds }) {
  const pooled = await serverWithScope({ ...settings, HANGAR_POOL_SIZE: "1" });
  const sleepy = await serverWithScope({ ...settings, HANGAR_IDLE_SECONDS: "2", HANGAR_PAUSED_SECONDS: "2" });
  const { samples, note, measure } = createSampler();

  async function round() {
    await pooled.poolIsFull();
    await sleep(IDLE_MS);
    const agent = await measure("pool", pooled.firstReply);
    await pooled.poolIsFull();
    const image = await docker("inspect", "-f", "{{.Image}}", pooled.containerOf(agent));
    const plain = await measure("baseline", async () => {
      const plain = await runPlainOpenCode(image, settings.HANGAR_MODEL_URL);
      await plain.turn("first");
      return plain;
    });
    await sleep(IDLE_MS);
    for (let turn = 0; turn < LATER_TURNS; turn++) {
      await measure("direct turn", () => plain.turn(`turn ${turn}`));
      await measure("turn", () => agent.turn(`turn ${turn}`));
    }
    await sleep(IDLE_MS);
    note("baseline memory", await memoryOf(plain.name));
    note("memory", await memoryOf(pooled.containerOf(agent)));
    await Promise.all([plain.remove(), agent.delete()]);

    const sleeper = await measure("cold", sleepy.firstReply);
    for (let turn = 0; turn < LATER_TURNS; turn++) await measure("warm turn", () => sleeper.turn(`turn ${turn}`));
    await sleepy.reaches(sleeper, "paused");
    await measure("from pause", () => sleeper.turn("wake"));
    await sleepy.reaches(sleeper, "stopped");
    await measure("from stop", () => sleeper.turn("wake again"));
    await sleeper.delete();
  }

  try {
    for (let count = 0; count < rounds; count++) await round();
  } finally {
    await Promise.all([pooled.close(), sleepy.close()]);
  }
  const row = (title, ours, theirs, target) => compare(title, samples[ours], samples[theirs], target);
  return [
    row("Create to full reply, from the pool, against the baseline", "pool", "baseline", { atMost: 1 / 15 }),
    row("The same with an empty pool", "cold", "baseline", { atMost: 1 }),
    row("A turn that wakes from stopped, against the baseline's start", "from stop", "baseline", { atMost: 1 }),
    row("A later turn, against the direct call", "turn", "direct turn", { atMost: 1.25 }),
    row("A turn that wakes from pause, against a warm turn", "from pause", "warm turn", { atMost: 2 }),
    row("Memory of an awake idle agent, against the baseline's", "memory", "baseline memory", {
      atMost: 1,
      unit: "MB",
    }),
  ];
}
