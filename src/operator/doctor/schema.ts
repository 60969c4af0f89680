import Sqlite from "better-sqlite3";
import { migrate, requireKnown } from "../../platform/migrate.ts";

type Schema = Map<string, string>;

/** Tables, indexes, views and triggers, by kind and name. SQLite's own, such as what ANALYZE leaves, are no part of it. */
function schemaOf(sqlite: Sqlite.Database): Schema {
  const rows = sqlite
    .prepare<[], { name: string; sql: string }>(
      `SELECT type || ' ' || name AS name, sql FROM sqlite_schema
       WHERE name NOT GLOB 'sqlite_*' AND name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow')`,
    )
    .all();
  // Versions of SQLite quote and space what ALTER TABLE writes in their own ways.
  return new Map(rows.map(({ name, sql }) => [name, sql.replace(/--.*|[\s"]/g, "")]));
}

function schemaAfter(migrations: string[]): Schema {
  const scratch = new Sqlite(":memory:");
  try {
    migrate(scratch, undefined, migrations);
    return schemaOf(scratch);
  } finally {
    scratch.close();
  }
}

/** How a database differs from what the migrations that it lists would give. */
export function schemaDifferences(sqlite: Sqlite.Database): string[] {
  const actual = schemaOf(sqlite);
  if (!actual.has("table migrations")) return ["table migrations is missing"];
  const applied = sqlite.prepare<[], string>("SELECT name FROM migrations ORDER BY rowid").pluck().all();
  const expected = schemaAfter(requireKnown(applied));

  const differences: string[] = [];
  for (const [name, definition] of expected) {
    if (!actual.has(name)) differences.push(`${name} is missing`);
    else if (actual.get(name) !== definition) differences.push(`${name} is changed`);
  }
  for (const name of actual.keys()) if (!expected.has(name)) differences.push(`${name} is not Hangar's`);
  return differences;
}
