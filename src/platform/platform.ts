import { mkdirSync } from "node:fs";
import { Registry } from "prom-client";
import type { AddressPolicy } from "./addresses.ts";
import { type Database, databaseFile, openDatabase } from "./database.ts";
import type { Log } from "./log.ts";
import { proxiesOf } from "./proxies.ts";
import type { Settings } from "./settings.ts";
import { openVault, type Vault } from "./vault.ts";

/** What every part stands on. */
export interface Platform {
  settings: Settings;
  db: Database;
  vault: Vault;
  log: Log;
  metrics: Registry;
  addresses: AddressPolicy;
  /** What every URL that we hand out starts with. It has no final slash. */
  publicUrl(): string;
}

/** `port` is asked late, since a server told to use port 0 learns its own only once it listens. */
export async function openPlatform(settings: Settings, log: Log, port = () => settings.HANGAR_PORT): Promise<Platform> {
  mkdirSync(settings.HANGAR_DATA_DIR, { recursive: true, mode: 0o700 });
  const db = openDatabase(databaseFile(settings.HANGAR_DATA_DIR));
  const vault = await openVault(db, settings).catch(async (error) => {
    await db.destroy();
    throw error;
  });
  return {
    settings,
    db,
    vault,
    log,
    metrics: new Registry(),
    addresses: { allowPrivate: settings.HANGAR_ALLOW_PRIVATE_HOSTS, ownPort: port, proxies: proxiesOf(settings) },
    publicUrl: () => settings.HANGAR_PUBLIC_URL ?? `http://${hostInUrl(settings.HANGAR_HOST)}:${port()}`,
  };
}

function hostInUrl(host: string): string {
  if (host === "0.0.0.0" || host === "::") return "localhost";
  return host.includes(":") ? `[${host}]` : host;
}
