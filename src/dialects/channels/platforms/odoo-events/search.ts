import { z } from "zod";
import { PlatformError } from "../../platform-error.ts";
import { NOTE_MODELS } from "./notes.ts";
import type { Odoo } from "./rpc.ts";

const PAGE = 2000;
const MAX_RECORDS = 500_000;

/** Pages by id, which unlike an offset or a time cannot skip a record when others change meanwhile. */
export async function searchAll<Row extends { id: number }>(
  odoo: Odoo,
  row: z.ZodType<Row>,
  model: string,
  domain: unknown[],
  fields: string[],
) {
  const notOurs = NOTE_MODELS.includes(model) ? [["create_uid", "!=", odoo.uid]] : [];
  const rows: Row[] = [];
  while (rows.length <= MAX_RECORDS) {
    const rest = [...domain, ...notOurs, ["id", ">", rows.at(-1)?.id ?? 0]];
    const page = await odoo.call(z.array(row), model, "search_read", [rest], { fields, order: "id", limit: PAGE });
    rows.push(...page);
    if (page.length < PAGE) return rows;
  }
  throw new PlatformError("rejected", `A check would have to list more than ${MAX_RECORDS} records.`);
}
