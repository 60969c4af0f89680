import type { Database } from "../../platform/database.ts";
import { newId } from "../../platform/ids.ts";

/** Gives each preview that was made through the API a new URL. Returns how many there were. */
export async function replaceSharedPreviews(tx: Database, organizationId: number): Promise<number> {
  const agents = tx.selectFrom("agents").select("id").where("organizationId", "=", organizationId);
  const shared = tx.selectFrom("previews").select("id").where("agentId", "in", agents).where("linkId", "is", null);
  const previews = await shared.execute();
  for (const { id } of previews) {
    await tx
      .updateTable("previews")
      .set({ id: newId("prv") })
      .where("id", "=", id)
      .execute();
  }
  return previews.length;
}
