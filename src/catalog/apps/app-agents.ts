import type { Generated, Selectable } from "kysely";
import type { Actor } from "../../accounts/access.ts";
import type { Agents } from "../../agents/agents.ts";
import { reconfigureAgent } from "../../agents/reconfigure.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import type { Database, Tables } from "../../platform/database.ts";
import { openRuns } from "../../runs/store.ts";
import { holderOfAsk, holderOfRun, holderOfSession, transferSessions } from "../../runs/transfer.ts";
import type { AgentSpec } from "./agent-spec.ts";
import type { Persona } from "./personas.ts";
import type { Workspace } from "./schema.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** One agent serves a persona or, under `per-user`, one end user of it. Those that did before are retired. */
    appAgents: {
      seq: Generated<number>;
      agentId: string;
      appId: number;
      persona: string;
      /** The name of the end user whose workspace it is, or empty. */
      user: string;
      workspace: Workspace;
      /** Of the spec that its sandbox was started with. */
      fingerprint: string;
      retired: Generated<0 | 1>;
    };
  }
}

export type AppAgent = Selectable<Tables["appAgents"]>;

export const appAgentsIn = (db: Database) =>
  db
    .selectFrom("appAgents")
    .innerJoin("agents", "agents.id", "appAgents.agentId")
    .selectAll("appAgents")
    .select(["organizationId", "status"])
    .where("wanted", "!=", "deleted");

export const findAppAgent = (db: Database, agentId: string) =>
  appAgentsIn(db).where("agentId", "=", agentId).executeTakeFirst();

export const currentAgentOf = (db: Database, persona: string, user: string) =>
  appAgentsIn(db).where("persona", "=", persona).where("user", "=", user).where("retired", "=", 0).executeTakeFirst();

/** Whose agent it is that serves this end user. Empty if all share one. */
export const workspaceOwner = ({ workspace }: Persona, user: string) => (workspace === "per-user" ? user : "");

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
  if (named && (await findAppAgent(db, named))?.appId === appId) return named;
  const current = await currentAgentOf(db, persona.id, workspaceOwner(persona, user));
  return current?.workspace === persona.workspace ? current.agentId : undefined;
}

export const isIdle = async (db: Database, agentId: string) => (await openRuns(db, agentId)).length === 0;

/**
 * Gives the agent that serves a persona as it is now, starting one if need be. A sandbox in use is never reconfigured:
 * an idle one is restarted with its files, and a busy one finishes its runs. Call it once at a time for each
 * persona and workspace owner.
 * With `inPlace`, no second agent takes over from a busy one.
 */
export async function ensureAgent(
  { db, agents }: { db: Database; agents: Agents },
  actor: Actor,
  spec: AgentSpec,
  endUser: string,
  inPlace = false,
) {
  const { persona, fingerprint, agent: wanted } = spec;
  const { workspace } = persona;
  const user = workspaceOwner(persona, endUser);

  async function running(id: string): Promise<Agent> {
    const agent = await getAgent(db, actor.organizationId, id);
    if (agent.status !== "STOPPED" && agent.status !== "ERROR") return agent;
    await (agent.parked ? agents.unpark(id, 0) : agents.restart(actor, id));
    return getAgent(db, actor.organizationId, id);
  }

  async function reconfigure({ agentId, status }: AppAgent & Pick<Agent, "status">) {
    if (status === "RUNNING") await agents.stop(actor, agentId);
    await db.transaction().execute(async (tx) => {
      await reconfigureAgent(tx, agentId, wanted);
      await tx.updateTable("appAgents").set({ fingerprint }).where("agentId", "=", agentId).execute();
    });
  }

  const current = await currentAgentOf(db, persona.id, user);
  if (current?.workspace === workspace) {
    const stale = current.fingerprint !== fingerprint;
    const free = stale && current.status !== "PROVISIONING" && (await isIdle(db, current.agentId));
    if (free) await reconfigure(current);
    // A second agent would not have the files, so a busy workspace waits for a quiet moment.
    if (!stale || free || inPlace || workspace !== "none") return running(current.agentId);
  }

  const agent = await agents.create(actor, wanted);
  await db.transaction().execute(async (tx) => {
    await tx
      .updateTable("appAgents")
      .set({ retired: 1 })
      .where("persona", "=", persona.id)
      .where((eb) => eb.or([eb("user", "=", user), eb("workspace", "!=", workspace)]))
      .execute();
    const serves = { appId: persona.app.id, persona: persona.id, user, workspace, fingerprint };
    await tx
      .insertInto("appAgents")
      .values({ agentId: agent.id, ...serves })
      .execute();
    if (current && workspace !== "per-user") await transferSessions(tx, current.agentId, agent.id);
  });
  return agent;
}
