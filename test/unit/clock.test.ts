import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { timeZoneSchema } from "../../src/platform/time-zones.ts";
import { withLocalDate } from "../../src/programs/supervisor/shell/clock.ts";
import { zoneFile } from "../../src/programs/supervisor/shell/zone-file.ts";
import { temporaryFolder } from "../support/machine.ts";

test.each([
  [" asia/tokyo ", "Asia/Tokyo"],
  ["Asia/Kolkata", "Asia/Kolkata"],
  ["Europe/Kyiv", "Europe/Kyiv"],
  ["utc", "UTC"],
  ["Etc/GMT+5", "Etc/GMT+5"],
  ["+05:30", undefined],
  ["Mars/Olympus", undefined],
  ["../../etc/passwd", undefined],
  ["", undefined],
])("the time zone %j is read as %j", (given, name) => {
  expect(timeZoneSchema.safeParse(given).data).toBe(name);
});

test.each([
  ["Europe/Paris", "2026-03-29T00:59:59Z", "2026-03-29 01:59:59 +0100"],
  ["Europe/Paris", "2026-03-29T01:00:00Z", "2026-03-29 03:00:00 +0200"],
  ["America/St_Johns", "2027-01-01T00:00:00Z", "2026-12-31 20:30:00 -0330"],
  ["Asia/Kathmandu", "2026-06-01T00:00:00Z", "2026-06-01 05:45:00 +0545"],
])("with our own file for %s, the C library shows %s as %s", (zone, time, shown) => {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "zone"), zoneFile(zone));
  const format = `import time; print(time.strftime("%F %T %z", time.localtime(${Date.parse(time) / 1000})))`;
  const env = { PATH: process.env.PATH, TZ: `:${folder}/zone` };
  expect(execFileSync("python3", ["-IS", "-c", format], { env, encoding: "utf8" }).trim()).toBe(shown);
});

test.each([
  ["2026-03-01T20:00:00Z", "Asia/Tokyo", "Mon Mar 02 2026 (Asia/Tokyo)"],
  ["2026-03-01T03:00:00Z", "America/Denver", "Sat Feb 28 2026 (America/Denver)"],
  ["2026-03-02T00:00:01Z", "America/Denver", "Sun Mar 01 2026 (America/Denver)"],
  ["2026-03-01T20:00:00Z", "UTC", "Sun Mar 01 2026"],
])("at %s a model in %s is told %s", (now, zone, told) => {
  const callWith = (day) => ({ system: `é Today's date: ${day}\n</env>`, user: "Today's date: Sun Mar 01 2026" });
  const sent = withLocalDate(Buffer.from(JSON.stringify(callWith("Sun Mar 01 2026"))), zone, Date.parse(now));
  expect(JSON.parse(String(sent))).toEqual(callWith(told));
});
