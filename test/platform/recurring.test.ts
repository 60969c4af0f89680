import { rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { databaseFile, openDatabase } from "../../src/platform/database.ts";
import { createJobs } from "../../src/platform/jobs.ts";
import { createLog } from "../../src/platform/log.ts";
import { temporaryFolder, until } from "../support/machine.ts";

const HOUR_MS = 3_600_000;

function setUp() {
  const folder = temporaryFolder();
  const db = openDatabase(databaseFile(folder));
  onTestFinished(() => db.destroy().then(() => rmSync(folder, { recursive: true })));
  return {
    rows: () => db.selectFrom("jobs").select(["key", "runAt"]).execute(),
    makeDue: () => db.updateTable("jobs").set({ runAt: 0 }).execute(),
    async start(...work) {
      const jobs = createJobs({ db, log: createLog("silent") });
      if (work.length > 0) jobs.every("tidy", ...work);
      await jobs.open();
      onTestFinished(() => jobs.close());
      return jobs;
    },
  };
}

test("recurring work comes round again after a failure", async () => {
  let runs = 0;
  await setUp().start(1, async () => Promise.reject(new Error(`failure ${++runs}`)));
  await expect.poll(() => runs).toBeGreaterThan(10);
});

test("a restart does not put it off, and what fell due meanwhile runs once", async () => {
  const { start, rows, makeDue } = setUp();
  let runs = 0;
  const task = async () => runs++;
  await (await start(HOUR_MS, task)).close();
  const planned = await rows();
  await (await start(HOUR_MS, task)).close();
  expect([await rows(), runs]).toEqual([planned, 0]);

  await makeDue();
  await start(HOUR_MS, task);
  await until(async () => (await rows())[0].runAt > Date.now());
  expect(runs).toBe(1);
});

test("it can run at each start, and is forgotten by a server that lacks it", async () => {
  const { start, rows, makeDue } = setUp();
  let runs = 0;
  for (const expected of [1, 2]) {
    const jobs = await start(HOUR_MS, async () => runs++, { atStart: true });
    await until(async () => (await rows())[0].runAt > Date.now());
    await jobs.close();
    expect(runs).toBe(expected);
  }
  await makeDue();
  await start();
  await expect.poll(rows).toEqual([]);
});
