import type { Database } from "../platform/database.ts";
import type { NewAgent } from "./lifecycle.ts";

/** Changes what a stopped agent's sandbox will next be started with. */
export async function reconfigureAgent(
  tx: Database,
  id: string,
  { model, scopeId, options }: Pick<NewAgent, "model" | "scopeId" | "options">,
): Promise<void> {
  const changes = { model, scopeId, options: JSON.stringify(options) };
  await tx.updateTable("agents").set(changes).where("id", "=", id).execute();
}
