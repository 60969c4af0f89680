import { z } from "zod";
import type { Channel } from "../../adapter.ts";
import { checkInterval, field } from "../../fields.ts";

const MAX_MODELS = 50;

const list = (description: string, item: z.ZodType<string, string>) =>
  field
    .text(description)
    .transform((items) => [...new Set(items.toLowerCase().match(/[^\s,;]+/g))])
    .pipe(z.array(item).min(1).max(MAX_MODELS));

export const config = z.object({
  odooUrl: field.url("The server's URL, such as https://example.odoo.com").transform((url) => new URL(url).origin),
  database: field.text("The database's name"),
  username: field.text("The user's login"),
  password: field.secret("The user's API key or password"),
  models: list(
    "The models to watch, such as sale.order,crm.lead",
    z.string().regex(/^[\w.]+$/, "expected a name such as sale.order"),
  ),
  events: list("Any of create, write and unlink, with commas between", z.enum(["create", "write", "unlink"])),
  checkInterval: checkInterval(5),
  webhookUrl: field.url("This channel's webhook URL, if Odoo is to call it. Each call then starts a check").optional(),
});

/** The record that is answered. */
export interface OdooAddress {
  model: string;
  id: number;
  deleted: boolean;
}

export type OdooChannel = Channel<z.infer<typeof config>, OdooAddress>;
