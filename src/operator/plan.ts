import { getOrganization, setAgentAllowance } from "../accounts/organizations.ts";
import { allowanceOf } from "../agents/caps.ts";
import { countKeys, planOf, setPlan, tokensThisMonth } from "../dialects/publishing/plans.ts";
import { SetupError } from "../platform/errors.ts";
import type { Settings } from "../platform/settings.ts";
import { withInstallation } from "./installation.ts";

interface PlanOptions {
  organization: string;
  monthlyTokens?: string;
  keys?: string;
  agents?: string;
}

function parseLimit(option: string, text: string | undefined, current: number | null): number | null {
  if (text === undefined) return current;
  if (text.toLowerCase() === "unlimited") return null;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new SetupError(`${option} takes a whole number or "unlimited", not "${text}".`);
}

function parseAllowance(text: string): number | null {
  if (text.toLowerCase() === "default") return null;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new SetupError(`--agents takes a whole number or "default", not "${text}".`);
}

/** Sets the limits that are given, and describes the plan. A running server applies it at once. */
export function changePlan(
  settings: Settings,
  { organization, monthlyTokens, keys, agents }: PlanOptions,
): Promise<string> {
  if (!/^\d{1,15}$/.test(organization)) {
    throw new SetupError(`--organization takes an organization's number, not "${organization}".`);
  }
  return withInstallation(settings, async ({ db }) => {
    const { id, name, agentAllowance } = await getOrganization(db, Number(organization));
    const current = await planOf(db, id);
    const plan = {
      monthlyTokens: parseLimit("--monthly-tokens", monthlyTokens, current.monthlyTokens),
      maxKeys: parseLimit("--keys", keys, current.maxKeys),
    };
    if (agents !== undefined) await setAgentAllowance(db, id, parseAllowance(agents));
    if (monthlyTokens !== undefined || keys !== undefined) await setPlan(db, id, plan);
    const capsAgents = agents !== undefined || agentAllowance !== null;
    return [
      name,
      `Tokens this month: ${await tokensThisMonth(db, id)} of ${plan.monthlyTokens ?? "unlimited"}`,
      `Keys: ${await countKeys(db, id)} of ${plan.maxKeys ?? "unlimited"}`,
      ...(capsAgents ? [`Running agents: at most ${await allowanceOf(db, settings, id)}`] : []),
    ].join("\n");
  });
}
