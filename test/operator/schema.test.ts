import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { checkDatabase } from "../../src/operator/doctor/data.ts";
import { databaseFile } from "../../src/platform/database.ts";
import { migrate } from "../../src/platform/migrate.ts";
import { temporaryFolder } from "../support/machine.ts";

function examineAfter(sql, migrations?) {
  const HANGAR_DATA_DIR = temporaryFolder();
  const sqlite = new Sqlite(databaseFile(HANGAR_DATA_DIR));
  migrate(sqlite, undefined, migrations);
  sqlite.exec(sql).close();
  return checkDatabase({ HANGAR_DATA_DIR });
}

test.for([
  ["DROP INDEX auditByOrganization", "index auditByOrganization is missing"],
  ["DROP TABLE wrongCodes", "table wrongCodes is missing"],
  ["DROP TABLE migrations", "table migrations is missing"],
  ["ALTER TABLE agents DROP COLUMN baseBranch", "table agents is changed"],
  ["ALTER TABLE users ADD nickname TEXT", "table users is changed"],
  ["CREATE TRIGGER spy AFTER INSERT ON users BEGIN SELECT 1; END", "trigger spy is not Hangar's"],
  ["DELETE FROM migrations WHERE name LIKE '0013%'", "table placements is not Hangar's"],
])("the doctor finds %s", ([sql, difference]) => {
  expect(examineAfter(sql)).toMatchObject([{ level: "problem", text: expect.stringContaining(difference) }]);
});

test("a database is intact after SQLite's own upkeep, and so is an older one", () => {
  expect(examineAfter("ANALYZE; VACUUM")).toMatchObject([{ level: "ok" }]);
  expect(examineAfter("", ["0001-core.sql"])).toMatchObject([{ level: "ok" }]);
});

test("a newer one is named as that", () => {
  expect(() => examineAfter("INSERT INTO migrations VALUES ('9999-future.sql')")).toThrow("a newer Hangar");
});
