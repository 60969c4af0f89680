import { Counter, type Registry } from "prom-client";
import type { Agent } from "../../../agents/store.ts";
import type { Database } from "../../../platform/database.ts";
import type { Run } from "../../../runs/store.ts";
import { recordUsage, totalUsage } from "../../../runs/usage.ts";
import type { Model } from "../model.ts";
import { costOf } from "../prices.ts";
import type { Meter } from "./meter.ts";

export type Charges = ReturnType<typeof createCharges>;

/** What agents spend on models. */
export function createCharges(db: Database, metrics: Registry) {
  const counter = (name: string, help: string, label: string) =>
    new Counter({ name, help, labelNames: [label], registers: [metrics] });
  const calls = counter("hangar_model_calls_total", "Model calls by outcome", "status");
  const counted = counter("hangar_model_tokens_total", "Tokens by kind", "kind");

  return {
    countCall: (status: number) => calls.inc({ status }),

    /** Why the agent's budget forbids a call, if it does. */
    async overBudget({ id, organizationId, options: { budgetUsd } }: Agent, model: Model): Promise<string | undefined> {
      if (budgetUsd === undefined) return undefined;
      if (!model.price)
        return `The agent has a budget, and ${model.id} has no price. Give it one in config/prices.json.`;
      const spent = (await totalUsage(db, organizationId, { agentId: id })).cost ?? 0;
      return spent >= budgetUsd ? `The agent has spent $${spent} of its budget of $${budgetUsd}.` : undefined;
    },

    async charge({ id: agentId, organizationId }: Agent, run: Run, model: Model, meter: Meter): Promise<void> {
      const tokens = meter.tokens();
      const told = model.endpoint?.tellsCost ? meter.cost() : undefined;
      const byPrice = model.price ? costOf(model.price, tokens) : null;
      const cost = told !== undefined && told >= 0 ? told : byPrice;
      await recordUsage(db, {
        organizationId,
        agentId,
        sessionId: run.sessionId,
        runId: run.id,
        model: model.id,
        ...tokens,
        cost,
      });
      for (const [kind, count] of Object.entries(tokens)) counted.inc({ kind }, count);
    },
  };
}
