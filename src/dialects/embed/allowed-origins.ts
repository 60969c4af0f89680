import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Database } from "../../platform/database.ts";
import { invalid } from "../../platform/errors.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    embeddingOrigins: { organizationId: number; origins: string };
  }
}

/** All that a `frame-ancestors` source can be. Nothing that passes can end the directive or start another. */
const ORIGIN = /^https?:\/\/(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d+)?$/;

/** An origin as a browser spells it: in lower case and punycode, with no default port and no last slash. */
export function parseOrigin(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && url.href === `${url.origin}/` && ORIGIN.test(url.origin)) return url.origin;
  throw invalid(
    "invalid_origin",
    `"${text}" is not an origin. Give a scheme and a host with no path, such as https://app.example.com or https://*.example.com.`,
  );
}

/** The sites that may embed an organization's links; null for any. */
export async function allowedOrigins(db: Database, organizationId: number): Promise<string[] | null> {
  const row = await db
    .selectFrom("embeddingOrigins")
    .select("origins")
    .where("organizationId", "=", organizationId)
    .executeTakeFirst();
  return row ? JSON.parse(row.origins) : null;
}

export function allowOrigins(db: Database, actor: Actor, given: string[] | null): Promise<string[] | null> {
  const { organizationId } = actor;
  const origins = given && [...new Set(given.map(parseOrigin))];
  return db.transaction().execute(async (tx) => {
    await tx.deleteFrom("embeddingOrigins").where("organizationId", "=", organizationId).execute();
    if (origins)
      await tx
        .insertInto("embeddingOrigins")
        .values({ organizationId, origins: JSON.stringify(origins) })
        .execute();
    await audit(tx, actor, "embedding.updated", String(organizationId), { allowedOrigins: origins });
    return origins;
  });
}
