import { rm, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import { createTurns } from "../../platform/concurrency.ts";
import { invalid, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";
import { discardDrafts, withDraft } from "../drafts.ts";
import { createSubprocesses } from "../subprocess/subprocesses.ts";
import { describeTable } from "./describe.ts";
import type { EngineTasks } from "./engine/main.ts";
import * as limits from "./limits.ts";
import { fold, sameName, sameTable, schemasOf } from "./names.ts";
import type { LakeDefinition, TableRef } from "./schema.ts";
import { countLakes, findLake, forgetLake, type Lake, listLakes, saveLake } from "./store.ts";

export type Lakes = ReturnType<typeof createLakes>;

const CHANGING = { seconds: limits.CHANGE_SECONDS, subject: "Writing the lake" };
const EXPORTING = { seconds: limits.CHANGE_SECONDS, subject: "Exporting the lake" };
const QUERYING = { seconds: limits.QUERY_SECONDS, subject: "The query" };

export const refsOf = ({ name: lakeName, tables }: Lake): TableRef[] =>
  tables.map(({ schemaName, tableName }) => ({ lakeName, schemaName, tableName }));

const among = ({ name, tables }: Lake, refs: TableRef[]) =>
  tables.filter((table) => refs.some((ref) => sameName(ref.lakeName, name) && sameTable(ref, table)));

/** Each lake is one DuckDB file, which is replaced whole and never changed in place. DuckDB runs only in subprocesses. */
export function createLakes({ db, settings }: Pick<Platform, "db" | "settings">) {
  const folder = join(settings.HANGAR_DATA_DIR, "lakes");
  const fileOf = (id: string) => join(folder, `${id}.duckdb`);
  const engine = createSubprocesses<EngineTasks>({
    entry: "src/catalog/lakes/engine/main.ts",
    size: 3,
    memoryMb: limits.PROCESS_MEMORY_MB,
  });
  const writers = createTurns();
  const inTurn = <Result>({ organizationId }: Actor, task: () => Promise<Result>) =>
    writers.take(String(organizationId), task);

  async function get(organizationId: number, name: string): Promise<Lake> {
    const lake = await findLake(db, organizationId, name);
    if (!lake) throw notFound("lake", name);
    return lake;
  }

  /** The lakes that `refs` name, each with only the tables that they name. */
  async function narrowed(organizationId: number, refs: TableRef[]): Promise<Lake[]> {
    const names = new Set(refs.map(({ lakeName }) => fold(lakeName)));
    const lakes = await Promise.all([...names].map((name) => findLake(db, organizationId, name)));
    return lakes.flatMap((lake) => (lake ? [{ ...lake, tables: among(lake, refs) }] : []));
  }

  const record = (actor: Actor, lake: Lake, action: string, details: object = {}) =>
    db.transaction().execute(async (tx) => {
      await (action === "lake.deleted" ? forgetLake(tx, lake) : saveLake(tx, lake));
      await audit(tx, actor, action, lake.name, details);
    });

  async function importLake(actor: Actor, definition: LakeDefinition, dryRun: boolean) {
    const { organizationId } = actor;
    const old = await findLake(db, organizationId, definition.lakeName);
    if (!old && (await countLakes(db, organizationId)) >= limits.MAX_LAKES) {
      throw invalid("too_many_lakes", `An organization can have ${limits.MAX_LAKES} lakes. Delete one first.`);
    }
    const { id, createdAt } = old ?? { id: newId("lake"), createdAt: Date.now() };
    const { lakeName: name, description = old?.description ?? "" } = definition;

    return withDraft(fileOf(id), async (draft, publish) => {
      const input = { file: old && fileOf(id), draft, definition };
      const { tables, warnings } = await engine.run("build", input, CHANGING);
      await checkSize(draft);
      const lake = { id, organizationId, name, description, tables, createdAt };
      const isSame = old?.name === name && old.description === description && isListed(old, tables);
      const status: "imported" | "updated" | "skipped" = isSame ? "skipped" : old ? "updated" : "imported";
      if (!isSame && !dryRun) {
        await publish();
        await record(actor, lake, `lake.${status}`);
      }
      return { status, warnings };
    });
  }

  return {
    get,
    find: (organizationId: number, name: string) => findLake(db, organizationId, name),
    list: (organizationId: number) => listLakes(db, organizationId),
    tables: async (organizationId: number) => (await listLakes(db, organizationId)).flatMap(refsOf),

    /** All or nothing. */
    import: (actor: Actor, definition: LakeDefinition, { dryRun = false }: { dryRun?: boolean } = {}) =>
      inTurn(actor, () => importLake(actor, definition, dryRun)),

    async export(organizationId: number, lakeName: string, only?: TableRef[]): Promise<LakeDefinition> {
      const lake = await get(organizationId, lakeName);
      const tables = only ? among(lake, only) : lake.tables;
      const dumped = await engine.run("dump", { file: fileOf(lake.id), tables }, EXPORTING);
      const schemas = schemasOf(tables).map((name) => ({
        name,
        tables: tables.flatMap(({ schemaName, tableName, description, columns }, index) =>
          schemaName === name ? { name: tableName, description, columns, seedData: { rows: dumped[index] ?? [] } } : [],
        ),
      }));
      return { lakeName: lake.name, description: lake.description, schemas };
    },

    async describe(organizationId: number, refs: TableRef[]): Promise<string> {
      const lakes = await narrowed(organizationId, refs);
      return lakes.flatMap(({ name, tables }) => tables.map((table) => describeTable(name, table))).join("\n\n");
    },

    /** One SELECT, for which only the tables of `refs` exist. */
    async query(organizationId: number, refs: TableRef[], sql: string, { maxRows = limits.DEFAULT_ROWS } = {}) {
      checkSql(sql);
      const lakes = await narrowed(organizationId, refs);
      const sources = lakes.map(({ id, name, tables }) => ({ file: fileOf(id), lakeName: name, tables }));
      return engine.run("query", { sources, sql, maxRows }, QUERYING);
    },

    /** One INSERT, UPDATE or DELETE. Returns how many rows it changed. */
    execute: (actor: Actor, lakeName: string, sql: string) =>
      inTurn(actor, async () => {
        checkSql(sql);
        const lake = await get(actor.organizationId, lakeName);
        return withDraft(fileOf(lake.id), async (draft, publish) => {
          const input = { file: fileOf(lake.id), draft, lakeName: lake.name, sql };
          const { rowsChanged, tables } = await engine.run("change", input, CHANGING);
          await checkSize(draft);
          await publish();
          await record(actor, { ...lake, tables }, "lake.rows_changed", { rowsChanged });
          return rowsChanged;
        });
      }),

    delete: (actor: Actor, lakeName: string) =>
      inTurn(actor, async () => {
        const lake = await get(actor.organizationId, lakeName);
        await record(actor, lake, "lake.deleted");
        await rm(fileOf(lake.id), { force: true });
      }),

    open: () => discardDrafts(folder),
    async close() {
      engine.close();
      await writers.drained();
    },
  };
}

const isListed = (lake: Lake, tables: Lake["tables"]) => JSON.stringify(lake.tables) === JSON.stringify(tables);

function checkSql(sql: string): void {
  if (sql.trim() === "" || sql.length > limits.MAX_SQL_CHARACTERS || sql.includes("\0")) {
    throw invalid("invalid_query", `Send one SQL statement of at most ${limits.MAX_SQL_CHARACTERS} characters.`);
  }
}

async function checkSize(draft: string): Promise<void> {
  if ((await stat(draft)).size > limits.MAX_LAKE_MB * 1024 * 1024) {
    throw invalid("lake_too_large", `A lake can hold ${limits.MAX_LAKE_MB} MB, so it was not changed.`);
  }
}
