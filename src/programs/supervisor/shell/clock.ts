import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { places } from "../places.ts";
import type { Variables } from "./script.ts";
import { zoneFile } from "./zone-file.ts";

const SYSTEM_ZONES = "/usr/share/zoneinfo";
const OWN_ZONES = join(places.run, "zoneinfo");
const LONGEST_CALL_MS = 60_000;

let agentsZone = "UTC";

/** Returns the variables that put commands in the zone. If the system has no file for it, `date` would show UTC. */
export function setClock(timeZone: string): Variables {
  agentsZone = timeZone;
  if (timeZone === "UTC" || existsSync(join(SYSTEM_ZONES, timeZone))) return { TZ: timeZone };
  const file = join(OWN_ZONES, timeZone);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, zoneFile(timeZone));
  return { TZ: timeZone, TZDIR: OWN_ZONES };
}

/** As `toDateString` writes it. */
function dayIn(timeZone: string, time: number): string {
  const style = { timeZone, weekday: "short", month: "short", day: "2-digit", year: "numeric" } as const;
  return new Date(time).toLocaleDateString("en-US", style).replaceAll(",", "");
}

/** A harness starts before its sandbox has an agent, so it tells the model the date in UTC. This mends that line. */
export function withLocalDate(modelCall: Buffer, timeZone = agentsZone, now = Date.now()): Buffer {
  if (timeZone === "UTC") return modelCall;
  const lineOf = (day: string) => `Today's date: ${day}\\n</env>`;
  for (const writtenAt of [now, now - LONGEST_CALL_MS]) {
    const told = lineOf(dayIn("UTC", writtenAt));
    const at = modelCall.indexOf(told);
    if (at < 0) continue;
    const local = Buffer.from(lineOf(`${dayIn(timeZone, now)} (${timeZone})`));
    return Buffer.concat([modelCall.subarray(0, at), local, modelCall.subarray(at + told.length)]);
  }
  return modelCall;
}
