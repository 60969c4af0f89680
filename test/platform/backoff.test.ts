import { expect, test } from "vitest";
import { askedWaitMs, backOff, waitMs } from "../../src/platform/backoff.ts";

const backoff = { firstMs: 1000, longestMs: 5000 };

test("waits double up to the longest, however many retries there were", () => {
  expect([0, 1, 2, 3, 5000].map((retries) => waitMs(backoff, retries))).toEqual([1000, 2000, 4000, 5000, 5000]);
});

test("the other side can lengthen a wait, but not shorten it", () => {
  expect([0, 1500, 60_000].map((askedMs) => waitMs(backoff, 1, askedMs))).toEqual([2000, 2000, 60_000]);
});

test("jitter takes off at most half, and nothing of what was asked for", () => {
  const waits = Array.from({ length: 200 }, () => waitMs({ ...backoff, jitter: true }, 2));
  expect(waits.every((ms) => ms >= 2000 && ms <= 4000)).toBe(true);
  expect(new Set(waits).size).toBeGreaterThan(1);
  expect(waitMs({ ...backoff, jitter: true }, 2, 4000)).toBe(4000);
});

test.for([
  [{}, undefined],
  [{ "retry-after": "1.5" }, 1500],
  [{ "retry-after": new Date(70_000).toUTCString() }, 60_000],
  [{ "retry-after": new Date(0).toUTCString() }, 0],
  [{ "retry-after": "soon" }, undefined],
  [{ "retry-after": "99999999999" }, 86_400_000],
  [{ "retry-after": "1", "retry-after-ms": "250" }, 250],
  [{ "retry-after": "1", "retry-after-ms": "soon" }, 1000],
] as const)("the headers %j ask for %s ms", ([headers, ms]) => {
  expect(askedWaitMs(new Headers(headers), 10_000)).toBe(ms);
});

test("a wait ends when its signal fires", async () => {
  const stop = new AbortController();
  const waiting = backOff({ firstMs: 3_600_000, longestMs: 3_600_000 }, 0, stop.signal);
  stop.abort();
  await expect(waiting).rejects.toMatchObject({ name: "AbortError" });
});
