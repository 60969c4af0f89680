import { setTimeout as sleep } from "node:timers/promises";

/** Lets the work that follows a reply end, so that it is not charged to the next measure. */
const QUIET_MS = 300;

export const percentile = (samples, share) => samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * share) - 1];

export async function timed(task) {
  const began = performance.now();
  await task();
  return performance.now() - began;
}

/** Collects samples under names. */
export function createSampler() {
  const samples = {};
  const note = (name, value) => (samples[name] ??= []).push(value);
  async function measure(name, task) {
    await sleep(QUIET_MS);
    let result;
    note(name, await timed(async () => (result = await task())));
    return result;
  }
  return { samples, note, measure };
}

const verdict = (value, atMost) => (value <= atMost ? "met" : "**missed**");
const show = (value) => (value > 0 && value < 10 ? value.toFixed(2) : Math.round(value).toLocaleString("en"));
const spread = (samples, unit) => `${show(percentile(samples, 0.5))} / ${show(percentile(samples, 0.95))} ${unit}`;

/** Holds one set of samples against another, by their medians unless `at` names another percentile. */
export function compare(measure, ours, theirs, { atMost = undefined, at = 0.5, unit = "ms" } = {}) {
  const ratio = percentile(ours, at) / percentile(theirs, at);
  const result = ratio < 0.1 ? `1/${(1 / ratio).toFixed(0)}` : ratio.toFixed(2);
  const target = atMost < 0.1 ? `1/${Math.round(1 / atMost)}` : atMost;
  const judged = atMost ? [`≤ ${target}`, verdict(ratio, atMost)] : ["", ""];
  return [measure, spread(ours, unit), spread(theirs, unit), result, ...judged];
}

export const bound = (measure, value, atMost, unit) => [
  measure,
  `${show(value)} ${unit}`,
  "",
  "",
  `≤ ${atMost}`,
  verdict(value, atMost),
];

export const figure = (measure, value, unit) => [measure, `${show(value)} ${unit}`, "", "", "", ""];

export function printTable(rows) {
  const head = ["Measure", "Median / p95", "Compared with", "Ratio", "Target", "Result"];
  for (const cells of [head, head.map(() => "---"), ...rows]) console.log(`| ${cells.join(" | ")} |`);
}
