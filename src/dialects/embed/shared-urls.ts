import { z } from "zod";
import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Database } from "../../platform/database.ts";
import { replaceSharedLinks } from "../../runs/sharing.ts";
import { replaceSharedPreviews } from "../../workspace/previews/replace.ts";

export const replacedSchema = z.object({
  links: z.int().describe("How many shared links got a new URL."),
  previews: z.int().describe("How many previews did."),
});

/** Any member can read every shared link and preview of the organization, so all of them get a new URL. */
export async function replaceSharedUrls(tx: Database, actor: Actor): Promise<z.infer<typeof replacedSchema>> {
  const { organizationId } = actor;
  const replaced = {
    links: await replaceSharedLinks(tx, organizationId),
    previews: await replaceSharedPreviews(tx, organizationId),
  };
  await audit(tx, actor, "organization.links_replaced", String(organizationId), replaced);
  return replaced;
}
