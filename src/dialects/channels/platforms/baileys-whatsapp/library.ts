import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { unavailable } from "../../../../platform/errors.ts";
import type { Settings } from "../../../../platform/settings.ts";

const PACKAGE = "baileys@7.0.0-rc14";

/* The parts of Baileys that we use. It brings GPL code with it, so it is no dependency, and we cannot import its types. */

export type Credentials = { account?: unknown };

export interface ConnectionUpdate {
  connection?: "connecting" | "open" | "close";
  /** Set when WhatsApp is ready to pair. */
  qr?: string;
  lastDisconnect?: { error?: Error & { output?: { statusCode?: number } } };
}

interface Events {
  "connection.update": ConnectionUpdate;
  "creds.update": unknown;
  "messages.upsert": { messages: unknown[] };
}

export interface Socket {
  user?: { id: string; lid?: string };
  ev: { on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): void };
  signalRepository: { lidMapping: { getPNForLID(lid: string): Promise<string | null> } };
  requestPairingCode(phoneNumber: string): Promise<string>;
  sendMessage(chat: string, content: object, options?: { messageId: string }): Promise<unknown>;
  logout(): Promise<void>;
  end(error: undefined): unknown;
}

export interface Baileys {
  makeWASocket(options: object): Socket;
  initAuthCreds(): Credentials;
  fetchLatestBaileysVersion(options: { dispatcher: object }): Promise<{ version: number[] }>;
  normalizeMessageContent(content: unknown): unknown;
  downloadContentFromMessage(
    media: { mediaKey: Buffer; directPath: string },
    kind: string,
    how: { options: { dispatcher: object } },
  ): Promise<AsyncIterable<Buffer>>;
  BufferJSON: Record<"replacer" | "reviver", (key: string, value: unknown) => unknown>;
  proto: { Message: { AppStateSyncKeyData: { fromObject(value: unknown): unknown } } };
}

let muted = false;

/** Baileys' Signal library prints whole sessions to the console, with their private keys. */
function muteSessionDumps(): void {
  if (muted) return;
  muted = true;
  for (const level of ["info", "warn"] as const) {
    const print = console[level];
    console[level] = (...parts) => {
      if (!/^(Closing|Opening|Removing old closed|Session already)\b/.test(String(parts[0]))) print(...parts);
    };
  }
}

export async function loadBaileys({ HANGAR_ADDONS_DIR, HANGAR_DATA_DIR }: Settings): Promise<Baileys> {
  const folder = resolve(HANGAR_ADDONS_DIR ?? join(HANGAR_DATA_DIR, "addons"));
  let path: string;
  try {
    path = createRequire(join(folder, "package.json")).resolve("baileys");
  } catch {
    throw unavailable(
      "addon_missing",
      `This channel needs an add-on. In the folder for add-ons, the operator runs: npm install --prefix . ${PACKAGE}`,
    );
  }
  muteSessionDumps();
  return import(pathToFileURL(path).href);
}
