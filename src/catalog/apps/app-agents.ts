import type { Generated, Selectable } from "kysely";
import type { Actor } from "../../accounts/access.ts";
import type { Agents } from "../../agents/agents.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import type { Database, Tables } from "../../platform/database.ts";
import type { Platform } from "../../platform/platform.ts";
import { openRuns } from "../../runs/store.ts";
import { holderOfAsk, holderOfRun, holderOfSession, transferSessions } from "../../runs/transfer.ts";
import type { Outfit } from "./agent-spec.ts";
import type { Persona } from "./personas.ts";
import type { Workspace } from "./schema.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** A seat is a persona and, under `per-user`, an end user. One agent holds it; its forerunners are retired. */
    appAgents: {
      seq: Generated<number>;
      agentId: string;
      appId: number;
      persona: string;
      user: string;
      workspace: Workspace;
      /** Of the outfit that its sandbox was started with. */
      fingerprint: string;
      retired: Generated<0 | 1>;
    };
  }
}

export type Seat = Selectable<Tables["appAgents"]>;

export const seatsIn = (db: Database) =>
  db
    .selectFrom("appAgents")
    .innerJoin("agents", "agents.id", "appAgents.agentId")
    .selectAll("appAgents")
    .select(["organizationId", "status"])
    .where("wanted", "!=", "deleted");

export const seatOf = (db: Database, agentId: string) => seatsIn(db).where("agentId", "=", agentId).executeTakeFirst();

export const holderOf = (db: Database, persona: string, user: string) =>
  seatsIn(db).where("persona", "=", persona).where("user", "=", user).where("retired", "=", 0).executeTakeFirst();

export const seatUser = ({ workspace }: Persona, user: string) => (workspace === "per-user" ? user : "");

export interface Hints {
  user: string;
  sessionId?: string | undefined;
  runId?: string | undefined;
  askId?: string | undefined;
}

/** The app's agent that has the session, run or ask, or else the one that serves the user. */
export async function findAgentId(db: Database, persona: Persona, { user, sessionId, runId, askId }: Hints) {
  const { id: appId, organizationId } = persona.app;
  const named =
    (runId && (await holderOfRun(db, organizationId, runId))) ||
    (askId && (await holderOfAsk(db, organizationId, askId))) ||
    (sessionId && (await holderOfSession(db, organizationId, sessionId)));
  if (named && (await seatOf(db, named))?.appId === appId) return named;
  const holder = await holderOf(db, persona.id, seatUser(persona, user));
  return holder?.workspace === persona.workspace ? holder.agentId : undefined;
}

export const isIdle = async (db: Database, agentId: string) => (await openRuns(db, agentId)).length === 0;

/**
 * Gives the agent that serves a persona as it is now, starting one if need be. A sandbox in use is never reconfigured:
 * an idle one is restarted with its files, and a busy one finishes its runs. Call it once at a time for each seat.
 * With `inPlace`, no second agent takes over from a busy one.
 */
export async function fillSeat(
  parts: Platform & { agents: Agents },
  actor: Actor,
  outfit: Outfit,
  endUser: string,
  inPlace = false,
) {
  const { db, agents } = parts;
  const { persona, fingerprint, agent: wanted } = outfit;
  const { workspace } = persona;
  const user = seatUser(persona, endUser);

  async function running(id: string): Promise<Agent> {
    const agent = await getAgent(db, actor.organizationId, id);
    if (agent.status !== "STOPPED" && agent.status !== "ERROR") return agent;
    await agents.restart(actor, id);
    return getAgent(db, actor.organizationId, id);
  }

  async function refit({ agentId, status }: Seat & Pick<Agent, "status">) {
    if (status === "RUNNING") await agents.stop(actor, agentId);
    const changes = { model: wanted.model, scopeId: wanted.scopeId, options: JSON.stringify(wanted.options) };
    await db.transaction().execute(async (tx) => {
      await tx.updateTable("agents").set(changes).where("id", "=", agentId).execute();
      await tx.updateTable("appAgents").set({ fingerprint }).where("agentId", "=", agentId).execute();
    });
  }

  const holder = await holderOf(db, persona.id, user);
  if (holder?.workspace === workspace) {
    const stale = holder.fingerprint !== fingerprint;
    const free = stale && holder.status !== "PROVISIONING" && (await isIdle(db, holder.agentId));
    if (free) await refit(holder);
    // A second agent would not have the files, so a busy workspace waits for a quiet moment.
    if (!stale || free || inPlace || workspace !== "none") return running(holder.agentId);
  }

  const agent = await agents.create(actor, wanted);
  await db.transaction().execute(async (tx) => {
    await tx
      .updateTable("appAgents")
      .set({ retired: 1 })
      .where("persona", "=", persona.id)
      .where((eb) => eb.or([eb("user", "=", user), eb("workspace", "!=", workspace)]))
      .execute();
    const seat = { appId: persona.app.id, persona: persona.id, user, workspace, fingerprint };
    await tx
      .insertInto("appAgents")
      .values({ agentId: agent.id, ...seat })
      .execute();
    if (holder && workspace !== "per-user") await transferSessions(tx, holder.agentId, agent.id);
  });
  return agent;
}
