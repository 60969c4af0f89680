import { z } from "zod";
import { isNullable } from "../../../../catalog/lakes/describe.ts";
import { schemasOf } from "../../../../catalog/lakes/names.ts";
import type { Table } from "../../../../catalog/lakes/schema.ts";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { iso, time } from "../../schemas.ts";
import { deleted, lakeParams } from "./schemas.ts";

const tags = ["Lakes"];
const lakeSchema = z.object({ name: z.string(), description: z.string(), table_count: z.int(), created_at: time });
const tableSchema = z.object({
  schema_name: z.string(),
  table_name: z.string(),
  description: z.string(),
  row_count: z.int(),
  columns: z.array(z.object({ name: z.string(), type: z.string(), nullable: z.boolean() })),
});

export type LakeView = z.infer<typeof lakeSchema>;
export type TableView = z.infer<typeof tableSchema>;

const viewOf = ({ schemaName, tableName, description = "", rowCount, columns }: Table): TableView => ({
  schema_name: schemaName,
  table_name: tableName,
  description,
  row_count: rowCount,
  columns: Object.entries(columns).map(([name, column]) => ({ name, type: column.type, nullable: isNullable(column) })),
});

export function lakeRoutes(app: App, { lakes }: Pick<Services, "lakes">): void {
  app.get(
    "/api/kdl/datalakes",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List lakes", response: { 200: z.array(lakeSchema) } },
    },
    async ({ caller }) =>
      (await lakes.list(caller.organizationId)).map(({ name, description, tables, createdAt }) => ({
        name,
        description,
        table_count: tables.length,
        created_at: iso(createdAt),
      })),
  );

  app.get(
    "/api/kdl/datalakes/:lake/schemas",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "List a lake's schemas",
        params: lakeParams,
        response: { 200: z.array(z.object({ schema_name: z.string(), table_count: z.int() })) },
      },
    },
    async ({ caller, params }) => {
      const { tables } = await lakes.get(caller.organizationId, params.lake);
      return schemasOf(tables).map((name) => ({
        schema_name: name,
        table_count: tables.filter(({ schemaName }) => schemaName === name).length,
      }));
    },
  );

  app.get(
    "/api/kdl/datalakes/:lake/tables",
    {
      config: { access: "catalog:read" },
      schema: { tags, summary: "List a lake's tables", params: lakeParams, response: { 200: z.array(tableSchema) } },
    },
    async ({ caller, params }) => (await lakes.get(caller.organizationId, params.lake)).tables.map(viewOf),
  );

  app.delete(
    "/api/kdl/datalakes/:lake",
    {
      config: { access: "catalog:write" },
      schema: { tags, summary: "Delete a lake, with all its rows", params: lakeParams, response: { 200: deleted } },
    },
    async ({ caller, params }) => {
      await lakes.delete(caller, params.lake);
      return { deleted: true as const };
    },
  );
}
