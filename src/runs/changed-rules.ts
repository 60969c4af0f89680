import { decide, type Judgement } from "../agents/policy.ts";
import { answerAsk, NOT_ALLOWED, pendingAsks, reconsiderAsks } from "./asks.ts";
import type { Writer } from "./events.ts";

/** New permissions void every earlier "always", and settle the pending asks that need no person any more. */
export async function applyNewPermissions(writer: Writer, rules: Omit<Judgement, "granted">): Promise<void> {
  const { tx, agentId } = writer;
  await tx.deleteFrom("grants").where("agentId", "=", agentId).execute();
  await reconsiderAsks(writer, rules);

  // No policy approves a call of one of the gateway's tools, but one can forbid it.
  for (const ask of await pendingAsks(tx, agentId)) {
    if (ask.kind !== "permission" || !ask.permission.startsWith("hangar_")) continue;
    if (decide({ ...rules, granted: [] }, ask.permission, []) !== "deny") continue;
    await answerAsk(writer, ask, { kind: "permission", allow: false, message: NOT_ALLOWED }, "rejected");
  }
}
