import type { FastifyRequest } from "fastify";
import type { z } from "zod";
import { type Caller, denial } from "../../accounts/access.ts";
import { timeZoneOf } from "../../agents/binding.ts";
import { type Agent, getAgent, isSleeping } from "../../agents/store.ts";
import type { Platform } from "../../platform/platform.ts";
import { waitingRunIds } from "../../runs/asks.ts";
import { mainUrls } from "../../runs/links.ts";
import { recentSessions, type Session } from "../../runs/sessions.ts";
import { openRuns } from "../../runs/store.ts";
import { type agentSchema, iso } from "./schemas.ts";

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

export async function viewAgent(
  platform: Pick<Platform, "db" | "vault" | "publicUrl">,
  caller: Caller,
  agent: Agent,
): Promise<z.infer<typeof agentSchema>> {
  const { id: agentId, name, status, error, scopeId, model, diskBytes } = agent;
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
    env: agent.options.env ?? {},
    timeZone: await timeZoneOf(platform.db, agent),
    diskBytes,
    createdAt: iso(agent.createdAt),
    ...activity,
  };
}
