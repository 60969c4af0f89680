import { Counter, type Registry } from "prom-client";
import { addSpending, explainSpent, explainUnpriced, limitsOf, spentBy } from "../../../agents/budgets.ts";
import type { Agent } from "../../../agents/store.ts";
import type { Database } from "../../../platform/database.ts";
import type { Run } from "../../../runs/store.ts";
import { recordUsage } from "../../../runs/usage.ts";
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

    /** Why a budget forbids a call, if the agent's, its scope's or its organization's does. */
    async overBudget(agent: Agent, model: Model): Promise<string | undefined> {
      for (const limit of await limitsOf(db, agent)) {
        if (!model.price) return explainUnpriced(limit, model.id);
        const spent = await spentBy(db, limit.spender, limit.budgetPeriod);
        if (spent >= limit.budgetUsd) return explainSpent(limit, spent);
      }
      return undefined;
    },

    async charge(agent: Agent, run: Run, model: Model, meter: Meter): Promise<void> {
      const { id: agentId, organizationId } = agent;
      const tokens = meter.tokens();
      const told = model.endpoint?.tellsCost ? meter.cost() : undefined;
      const byPrice = model.price ? costOf(model.price, tokens) : null;
      const cost = told !== undefined && told >= 0 ? told : byPrice;
      const charge = {
        organizationId,
        agentId,
        sessionId: run.sessionId,
        runId: run.id,
        model: model.id,
        ...tokens,
        cost,
      };
      await db.transaction().execute(async (tx) => {
        await recordUsage(tx, charge);
        if (cost) await addSpending(tx, agent, cost);
      });
      for (const [kind, count] of Object.entries(tokens)) counted.inc({ kind }, count);
    },
  };
}
