import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type Sqlite from "better-sqlite3";
import { messageOf, SetupError } from "./errors.ts";
import { packagePath } from "./paths.ts";

export const MIGRATIONS = packagePath("src/platform/migrations");

const migrationsIn = (folder: string) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".sql"))
    .sort();

export function requireKnown(applied: string[], folder = MIGRATIONS): string[] {
  const known = migrationsIn(folder);
  const newer = applied.filter((name) => !known.includes(name));
  if (newer.length === 0) return applied;
  throw new SetupError(`This data was written by a newer Hangar (${newer.join(", ")}). Upgrade, or restore a backup.`);
}

/** Applies every migration that the database lacks, in order of name, all in one transaction. */
export function migrate(sqlite: Sqlite.Database, folder = MIGRATIONS, wanted = migrationsIn(folder)): void {
  sqlite.exec("CREATE TABLE IF NOT EXISTS migrations (name TEXT PRIMARY KEY) STRICT");
  const applied = requireKnown(sqlite.prepare<[], string>("SELECT name FROM migrations").pluck().all(), folder);

  // With foreign keys on, rebuilding a table would cascade into its children.
  sqlite.pragma("foreign_keys = OFF");
  sqlite.transaction(() => {
    for (const name of wanted.filter((name) => !applied.includes(name))) {
      try {
        sqlite.exec(readFileSync(join(folder, name), "utf8"));
        requireWholeReferences(sqlite);
      } catch (error) {
        throw new SetupError(`Migration ${name} failed, and the database is unchanged: ${messageOf(error)}`);
      }
      sqlite.prepare("INSERT INTO migrations VALUES (?)").run(name);
    }
  })();
}

function requireWholeReferences(sqlite: Sqlite.Database): void {
  const broken = sqlite.prepare<[], { table: string; parent: string }>("PRAGMA foreign_key_check").get();
  if (broken) throw new Error(`a row of ${broken.table} refers to a missing row of ${broken.parent}`);
}
