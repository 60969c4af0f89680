import { z } from "zod";
import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Database } from "../../platform/database.ts";
import { invalid } from "../../platform/errors.ts";
import { parseOrigin } from "../embed/allowed-origins.ts";
import { type Bound, boundTo, type Target } from "../publishing/targets.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    widgets: Bound & { settings: string };
  }
}

export const widgetSchema = z.strictObject({
  welcomeMessage: z.string().max(2000),
  position: z.enum(["bottom-right", "bottom-left"]),
  showPoweredBy: z.boolean(),
  color: z.string().regex(/^#[\da-f]{6}$/i, "expected a colour such as #3d51d6"),
  allowedOrigins: z
    .array(z.string().trim().max(300))
    .max(100)
    .describe("The sites that may use the widget. Empty for any."),
});

export type Widget = z.infer<typeof widgetSchema>;

const DEFAULTS: Widget = {
  welcomeMessage: "Hi! How can I help you?",
  position: "bottom-right",
  showPoweredBy: true,
  color: "#3d51d6",
  allowedOrigins: [],
};

export async function widgetOf(db: Database, { organizationId, id }: Target): Promise<Widget> {
  const widgets = db.selectFrom("widgets").select("settings").where("organizationId", "=", organizationId);
  const row = await widgets.where("target", "=", id).executeTakeFirst();
  return { ...DEFAULTS, ...JSON.parse(row?.settings ?? "{}") };
}

function exactOrigin(text: string): string {
  if (!text.includes("*")) return parseOrigin(text);
  throw invalid("invalid_origin", `"${text}" has a wildcard. List each origin, or none to allow all.`);
}

export function updateWidget(db: Database, actor: Actor, target: Target, changes: Partial<Widget>): Promise<Widget> {
  return db.transaction().execute(async (tx) => {
    const widget = { ...(await widgetOf(tx, target)), ...changes };
    widget.allowedOrigins = [...new Set(widget.allowedOrigins.map(exactOrigin))];
    await tx
      .replaceInto("widgets")
      .values({ ...boundTo(target), settings: JSON.stringify(widget) })
      .execute();
    await audit(tx, actor, "widget.updated", target.id, { allowedOrigins: widget.allowedOrigins });
    return widget;
  });
}
