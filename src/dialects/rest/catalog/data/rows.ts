import { z } from "zod";
import { refsOf } from "../../../../catalog/lakes/lakes.ts";
import { DEFAULT_ROWS, MAX_ROWS } from "../../../../catalog/lakes/limits.ts";
import type { App } from "../../../app.ts";
import type { Services } from "../../../services.ts";
import { optional } from "../../schemas.ts";
import { lakeParams } from "./schemas.ts";

const tags = ["Lakes"];
const statement = z.object({ query: z.string().describe("One statement, in DuckDB's dialect of SQL.") });
const rowsSchema = z.object({
  columns: z.array(z.string()),
  rows: z.array(z.record(z.string(), z.unknown())),
  truncated: z.boolean().describe("There were more rows than the limits allow."),
});

export type RowsView = z.infer<typeof rowsSchema>;

export function rowRoutes(app: App, { lakes }: Pick<Services, "lakes">): void {
  app.post(
    "/api/kdl/datalakes/:lake/data/query",
    {
      config: { access: "catalog:read" },
      schema: {
        tags,
        summary: "Run a SELECT",
        params: lakeParams,
        body: statement.extend({ limit: optional(z.int().min(1).max(MAX_ROWS)) }),
        response: { 200: rowsSchema },
      },
    },
    async ({ caller: { organizationId }, params, body: { query, limit = DEFAULT_ROWS } }) =>
      lakes.query(organizationId, refsOf(await lakes.get(organizationId, params.lake)), query, { maxRows: limit }),
  );

  app.post(
    "/api/kdl/datalakes/:lake/data/execute",
    {
      config: { access: "catalog:write" },
      schema: {
        tags,
        summary: "Run an INSERT, UPDATE or DELETE",
        params: lakeParams,
        body: statement,
        response: { 200: z.object({ rows_changed: z.int() }) },
      },
    },
    async ({ caller, params, body }) => ({ rows_changed: await lakes.execute(caller, params.lake, body.query) }),
  );
}
