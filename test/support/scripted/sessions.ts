import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { places } from "../../../src/programs/supervisor/places.ts";
import type { Message } from "./model.ts";

const FOLDER = join(places.home, ".local/state/scripted");
const fileOf = (sessionId: string) => join(FOLDER, `${encodeURIComponent(sessionId)}.json`);

export function loadSession(sessionId: string): Message[] {
  const file = fileOf(sessionId);
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : [];
}

export const deleteSession = (sessionId: string) => rmSync(fileOf(sessionId), { force: true });

export function saveSession(sessionId: string, history: Message[]) {
  const file = fileOf(sessionId);
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${file}.part`, JSON.stringify(history));
  renameSync(`${file}.part`, file);
}
