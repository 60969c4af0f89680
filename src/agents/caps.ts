import { countOrganizations, getOrganization } from "../accounts/organizations.ts";
import type { Database } from "../platform/database.ts";
import { unavailable } from "../platform/errors.ts";
import type { Settings } from "../platform/settings.ts";
import type { Agent } from "./store.ts";

export type CapSettings = Pick<Settings, "HANGAR_MAX_AGENTS" | "HANGAR_MAX_AGENTS_PER_ORGANIZATION">;

/** An agent that is PROVISIONING or RUNNING. */
export type Counted = Pick<Agent, "id" | "organizationId">;

interface Caps {
  server: number;
  organization: number;
}

/** What the operator allows an organization. Where there are several, by default no one of them can fill the server. */
export async function allowanceOf(db: Database, settings: CapSettings, organizationId: number): Promise<number> {
  const { HANGAR_MAX_AGENTS: server, HANGAR_MAX_AGENTS_PER_ORGANIZATION: each } = settings;
  const { agentAllowance } = await getOrganization(db, organizationId);
  const byDefault = (await countOrganizations(db)) > 1 ? Math.ceil(server / 2) : server;
  return Math.min(server, agentAllowance ?? each ?? byDefault);
}

/** An organization's admin can lower its cap, and never raise it. */
export async function capsOf(db: Database, settings: CapSettings, organizationId: number): Promise<Caps> {
  const allowance = await allowanceOf(db, settings, organizationId);
  const { maxAgents } = await getOrganization(db, organizationId);
  return { server: settings.HANGAR_MAX_AGENTS, organization: Math.min(allowance, maxAgents ?? allowance) };
}

/** Which of `idle`, listed idlest first, must stop for an organization to have one more agent. Throws if that is not enough. */
export function whoMakesRoom(organizationId: number, caps: Caps, counted: Counted[], idle: Counted[]): Counted[] {
  const isOwn = (agent: Counted) => agent.organizationId === organizationId;

  const overOwnCap = Math.max(0, counted.filter(isOwn).length + 1 - caps.organization);
  const own = idle.filter(isOwn).slice(0, overOwnCap);

  const overServerCap = Math.max(0, counted.length - own.length + 1 - caps.server);
  const others = idle.filter((agent) => !own.includes(agent)).slice(0, overServerCap);

  if (others.length < overServerCap) throw capReached("This server", caps.server);
  if (own.length < overOwnCap) throw capReached("This organization", caps.organization);
  return [...own, ...others];
}

const capReached = (whose: string, cap: number) =>
  unavailable("agent_cap_reached", `${whose} has reached its cap of ${cap} running agents. Stop or delete one first.`);
