import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { Kysely, SqliteDialect } from "kysely";
import { migrate } from "./migrate.ts";

/** Each folder adds the tables that it owns to this interface, beside their queries. Times are epoch milliseconds. */
export interface Tables {
  installation: { key: string; value: string };
}

/**
 * The database, or a transaction on it. There is one connection: inside a transaction, use only the handle that it
 * gives you and wait for nothing else, or every other query waits too.
 */
export type Database = Kysely<Tables>;

export const databaseFile = (dataDir: string) => join(dataDir, "hangar.db");

export function openDatabase(file: string): Database {
  const sqlite = new Sqlite(file, { timeout: 10_000 });
  try {
    sqlite.pragma("journal_mode = WAL");
    // What we acknowledge must survive a power cut, not only a crash.
    sqlite.pragma("synchronous = FULL");
    sqlite.pragma("journal_size_limit = 67108864");
    migrate(sqlite);
    sqlite.pragma("foreign_keys = ON");
  } catch (error) {
    sqlite.close();
    throw error;
  }
  return new Kysely<Tables>({ dialect: new SqliteDialect({ database: withCachedStatements(sqlite) }) });
}

const CACHED_STATEMENTS = 500;

function withCachedStatements(sqlite: Sqlite.Database) {
  const statements = new Map<string, Sqlite.Statement>();
  return {
    close: () => void sqlite.close(),
    prepare(sql: string) {
      // Taking the write lock at once lets a transaction wait for a host command, where an upgrade would fail.
      if (sql === "begin") sql = "begin immediate";
      // SQLite rolls back by itself when the disk is full. A failing second rollback would hide that cause.
      if (sql === "rollback" && !sqlite.inTransaction) sql = "select 1";
      if (statements.size >= CACHED_STATEMENTS) statements.clear();
      const statement = statements.get(sql) ?? sqlite.prepare(sql);
      statements.set(sql, statement);
      return statement;
    },
  };
}

/** Facts about this installation as a whole: its id, its runtime. */
export async function recall(db: Database, key: string): Promise<string | undefined> {
  const row = await db.selectFrom("installation").select("value").where("key", "=", key).executeTakeFirst();
  return row?.value;
}

export async function rememberIfNew(db: Database, key: string, value: string): Promise<void> {
  await db.insertInto("installation").orIgnore().values({ key, value }).execute();
}

export async function forget(db: Database, key: string): Promise<void> {
  await db.deleteFrom("installation").where("key", "=", key).execute();
}

export async function remember(db: Database, key: string, value: string): Promise<string> {
  await db.replaceInto("installation").values({ key, value }).execute();
  return value;
}
