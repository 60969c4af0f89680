import type { FastifyRequest } from "fastify";
import type { z } from "zod";
import { type Caller, denial } from "../../accounts/access.ts";
import { hiddenPromptOf, timeZoneOf } from "../../agents/binding.ts";
import { budgetOf, spentBy } from "../../agents/budgets.ts";
import { specOf } from "../../agents/options.ts";
import { type Agent, getAgent, isSleeping } from "../../agents/store.ts";
import type { Platform } from "../../platform/platform.ts";
import { waitingRunIds } from "../../runs/asks.ts";
import { mainUrls } from "../../runs/links.ts";
import { recentSessions, type Session } from "../../runs/sessions.ts";
import { openRuns } from "../../runs/store.ts";
import { ownPrompt } from "./agent-settings.ts";
import { type agentSchema, iso, type wholeAgentSchema } from "./schemas.ts";

const SESSIONS_SHOWN = 100;

/** The agent that a route's path names, if it is the caller's. */
export const agentOf = (
  { db }: Pick<Platform, "db">,
  { caller, params }: FastifyRequest<{ Params: { agentId: string } }>,
) => getAgent(db, caller.organizationId, params.agentId);

export async function viewSessions(
  platform: Pick<Platform, "db" | "vault" | "publicUrl">,
  caller: Caller,
  agent: Agent,
  sessions: Session[],
) {
  const open = await openRuns(platform.db, agent.id);
  const waiting = open.length > 0 ? await waitingRunIds(platform.db, agent.id) : new Set();
  // A link can drive the agent, so a caller who may only read gets one that only reads.
  const readOnly = denial(caller, "agents:write") !== undefined;
  const urlOf = await mainUrls(
    platform,
    agent,
    sessions.map(({ id }) => id),
    readOnly,
  );
  return {
    busy: open.length > 0,
    waiting: waiting.size > 0,
    url: urlOf(null),
    sessions: sessions.map(({ id, title, createdAt }) => {
      const runs = open.filter(({ sessionId }) => sessionId === id);
      return {
        id,
        title,
        url: urlOf(id),
        busy: runs.length > 0,
        waiting: runs.some((run) => waiting.has(run.id)),
        createdAt: iso(createdAt),
      };
    }),
  };
}

type Parts = Pick<Platform, "db" | "vault" | "publicUrl" | "settings">;

export async function viewAgent(platform: Parts, caller: Caller, agent: Agent): Promise<z.infer<typeof agentSchema>> {
  const { id: agentId, name, status, error, scopeId, model, labels, options, diskBytes } = agent;
  const { memoryMb, cpus } = specOf(options, platform.settings);
  const budget = budgetOf(options);
  const activity = await viewSessions(
    platform,
    caller,
    agent,
    await recentSessions(platform.db, agentId, SESSIONS_SHOWN),
  );
  return {
    agentId,
    name,
    status,
    sleeping: isSleeping(agent),
    error,
    scopeId,
    model,
    fallbackModel: options.fallbackModel ?? null,
    labels,
    permissions: options.permissions ?? {},
    network: options.network ?? { mode: "public" },
    resources: { memoryMb, cpus },
    sleep: options.sleep ?? true,
    ...budget,
    spentUsd: await spentBy(platform.db, { kind: "agent", id: agentId }, budget.budgetPeriod),
    restartPending: agent.startedWith !== null,
    env: options.env ?? {},
    timeZone: await timeZoneOf(platform.db, agent),
    diskBytes,
    createdAt: iso(agent.createdAt),
    ...activity,
  };
}

export async function viewWholeAgent(
  platform: Parts,
  caller: Caller,
  agent: Agent,
): Promise<z.infer<typeof wholeAgentSchema>> {
  const view = await viewAgent(platform, caller, agent);
  if (denial(caller, "agents:write")) return view;
  return { ...view, hiddenPrompt: ownPrompt(agent.options, await hiddenPromptOf(platform, agent)) || null };
}
