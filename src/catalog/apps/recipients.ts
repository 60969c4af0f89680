import type { Actor } from "../../accounts/access.ts";
import type { Agents } from "../../agents/agents.ts";
import { requireRunning } from "../../agents/lifecycle.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import { createTurns } from "../../platform/concurrency.ts";
import { conflict, notFound } from "../../platform/errors.ts";
import { idFrom, newId } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";
import type { NewMessage, Runs } from "../../runs/runs.ts";
import { createSession, titleFrom } from "../../runs/sessions.ts";
import { findRun, type Run } from "../../runs/store.ts";
import { holderOfRun, holderOfSession, transferSessions } from "../../runs/transfer.ts";
import type { Outfit } from "./agent-spec.ts";
import { getPersona, type Persona } from "./personas.ts";
import { fillSeat, holderOf, seatOf, seatUser } from "./app-agents.ts";

declare module "../../platform/database.ts" {
  interface Tables {
    /** The end user who began a session. */
    sessionUsers: { sessionId: string; user: string };
  }
}

/** Names a conversation. With neither `key` nor `sessionId`, a new one begins. */
export interface Address {
  /** An agent's id, or an app's: `42`, `42_1`, its slug or its name. */
  target: string;
  /** The caller's own name for the conversation. The same key always finds the same session. */
  key?: string | undefined;
  sessionId?: string | undefined;
  /** As `key`, for a caller that has already made a unique id: the session gets that one. */
  fixedId?: string | undefined;
  /** The end user. Under `workspace: per-user` each has an agent of their own. */
  user?: string | undefined;
  /** Keeps a new session with this import of the app, where it would follow the latest. */
  version?: number | undefined;
}

export interface Place {
  agent: Agent;
  sessionId: string;
}

export type CallParts = Platform & { agents: Agents; runs: Runs };

export const isAgentId = (target: string) => target.startsWith("agt_");

/** The one way to call an app or an agent: find or start the session, and store a run. */
export function createCalls(parts: CallParts, outfitFor: (persona: Persona) => Promise<Outfit>) {
  const { db, runs } = parts;
  const turns = createTurns();

  async function userOf(sessionId: string) {
    const row = db.selectFrom("sessionUsers").select("user").where("sessionId", "=", sessionId);
    return (await row.executeTakeFirst())?.user;
  }

  /** Makes the session, or brings it over from a retired agent. One that is busy there stays until it is idle. */
  async function settle(agent: Agent, sessionId: string, title: string, user: string | undefined): Promise<Place> {
    const holder = await runs.log.write(agent.id, async (writer) => {
      const { tx } = writer;
      const from = await holderOfSession(tx, agent.organizationId, sessionId);
      if (from === agent.id) return from;
      if (from) await transferSessions(tx, from, agent.id, sessionId);
      else await createSession(writer, title, sessionId);
      if (!from && user) await tx.insertInto("sessionUsers").values({ sessionId, user }).execute();
      return holderOfSession(tx, agent.organizationId, sessionId);
    });
    return { sessionId, agent: holder === agent.id ? agent : await getAgent(db, agent.organizationId, String(holder)) };
  }

  const sessionIdFor = ({ sessionId, fixedId, key }: Address, ...owner: unknown[]) =>
    sessionId ?? fixedId ?? (key === undefined ? newId("ses") : idFrom("ses", JSON.stringify([...owner, key])));

  /** `task` runs before anything else can refit or retire the agent. */
  async function visit<Result>(actor: Actor, address: Address, title: string, task: (at: Place) => Promise<Result>) {
    const { organizationId } = actor;
    const { target, version } = address;
    const agent = isAgentId(target) ? await getAgent(db, organizationId, target) : undefined;
    const seat = agent && (await seatOf(db, agent.id));
    const named = address.sessionId && (await holderOfSession(db, organizationId, address.sessionId));
    const unknownSession = () => notFound("session", String(address.sessionId));

    if (agent && address.sessionId !== undefined && named !== agent.id) throw unknownSession();
    if (agent && !seat) {
      if (agent.status !== "PROVISIONING") requireRunning(agent);
      return task(await settle(agent, sessionIdFor(address, agent.id), title, address.user));
    }

    const asked = await getPersona(db, organizationId, seat?.persona ?? target, version);
    const isOthers = async (sessionId: string) =>
      asked.workspace === "per-user" && address.user && address.user !== ((await userOf(sessionId)) ?? address.user);
    const [owner] = asked.id.split("@");
    let sessionId = sessionIdFor(address, owner);
    // In a group chat, one member must not get to drive another's shell.
    if (await isOthers(sessionId)) sessionId = sessionIdFor(address, owner, address.user);

    const holder = named || (await holderOfSession(db, organizationId, sessionId));
    const home = holder ? await seatOf(db, holder) : undefined;
    if (address.sessionId !== undefined && (home?.appId !== asked.app.id || (await isOthers(sessionId))))
      throw unknownSession();
    const persona = home && home.persona !== asked.id ? await getPersona(db, organizationId, home.persona) : asked;
    const user = (home ?? seat)?.user || (home && (await userOf(sessionId))) || address.user;

    return seated(actor, persona, user ?? sessionId, async (current) =>
      task(await settle(current, sessionId, title, user)),
    );
  }

  function seated<Result>(actor: Actor, persona: Persona, user: string, task: (agent: Agent) => Promise<Result>) {
    return turns.take(`${persona.id} ${seatUser(persona, user)}`, async () => {
      // Read again: an import may have come while this call waited for its turn.
      const outfit = await outfitFor(await getPersona(db, actor.organizationId, persona.id));
      return task(await fillSeat(parts, actor, outfit, user));
    });
  }

  return {
    userOf,

    /** The agent that serves a persona for this end user. It may still be starting. */
    agentFor: (actor: Actor, persona: Persona, user: string) => seated(actor, persona, user, async (agent) => agent),

    session: (actor: Actor, address: Address & { title?: string }) =>
      visit(actor, address, address.title ?? "New conversation", async (place) => place),

    async send(actor: Actor, message: Address & Pick<NewMessage, "text" | "context" | "runId">) {
      const { text, context, runId } = message;
      const holder = runId && (await holderOfRun(db, actor.organizationId, runId));
      const stored = holder && (await findRun(db, holder, runId));
      if (stored) return { agent: await getAgent(db, actor.organizationId, stored.agentId), run: stored };
      // Two deliveries of one message at the same moment must not begin two sessions.
      return visit(actor, { ...message, key: message.key ?? runId }, titleFrom(text), async ({ agent, sessionId }) => {
        const run = await runs.send(agent, { text, context, runId, sessionId, whileStarting: true });
        return { agent, run };
      });
    },

    /** For a caller who names one agent, and must not be led to another. An idle one first takes up the latest import. */
    async sendInPlace(actor: Actor, agent: Agent, message: NewMessage): Promise<Run> {
      const seat = await seatOf(db, agent.id);
      if (!seat) return runs.send(agent, message);
      return turns.take(`${seat.persona} ${seat.user}`, async () => {
        const persona = await getPersona(db, actor.organizationId, seat.persona);
        if (persona.workspace !== seat.workspace)
          throw conflict("app_changed", "This app has changed since the link was made. Ask for a new link.");
        const isCurrent = (await holderOf(db, seat.persona, seat.user))?.agentId === agent.id;
        // Read in its turn: the caller may have seen it stopped for a refit. One that a person stopped stays so.
        const { status } = await getAgent(db, actor.organizationId, agent.id);
        if (isCurrent && status === "RUNNING") await fillSeat(parts, actor, await outfitFor(persona), seat.user, true);
        return runs.send(agent, { ...message, whileStarting: true });
      });
    },

    /** As `runs.waitForRun`, wherever a re-import has moved the run's session. */
    async waitForRun(organizationId: number, runId: string, ms: number, signal?: AbortSignal): Promise<Run> {
      const holder = await holderOfRun(db, organizationId, runId);
      if (!holder) throw notFound("run", runId);
      return runs.waitForRun(holder, runId, ms, signal).catch(async (error) => {
        const moved = await holderOfRun(db, organizationId, runId);
        if (!moved || moved === holder) throw error;
        return runs.waitForRun(moved, runId, 0);
      });
    },
  };
}
