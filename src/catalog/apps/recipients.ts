import type { Actor } from "../../accounts/access.ts";
import type { Agents } from "../../agents/agents.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import { createTurns } from "../../platform/concurrency.ts";
import type { Database } from "../../platform/database.ts";
import { conflict, notFound } from "../../platform/errors.ts";
import { nameOf } from "../../runs/end-users.ts";
import {
  type Address,
  agentRecipient,
  type Place,
  type Recipient,
  type SessionChoice,
  sessionIdOf,
} from "../../runs/recipient.ts";
import { findSessionIn, getSession } from "../../runs/sessions.ts";
import { agentSpecOf } from "./agent-spec.ts";
import { type AppAgent, currentAgentOf, ensureAgent, findAppAgent, workspaceOwner } from "./app-agents.ts";
import { type AppMessage, isolate } from "./isolation.ts";
import type { ModelList } from "./model-choice.ts";
import { getPersona, type Persona } from "./personas.ts";

export const isAgentId = (reference: string) => reference.startsWith("agt_");

/** The persona that a message asks for, and the agent that it names, if it does. */
interface Asked {
  persona: Persona;
  agent?: AppAgent;
}

const ownerOf = (agent: AppAgent | undefined) => agent?.user || undefined;

function namingOf(session: SessionChoice | undefined): Pick<AppMessage, "sessionBy" | "ofAnyUser"> {
  if (session && "id" in session) return { sessionBy: "id", ofAnyUser: session.ofAnyUser ?? false };
  return { sessionBy: session && "fixedId" in session ? "fixedId" : "key", ofAnyUser: false };
}

/** Finds or starts the agent that a message to an app goes to. */
export function createRecipients({ db, agents, models }: { db: Database; agents: Agents; models: ModelList }) {
  const agentTurns = createTurns();
  const sessionTurns = createTurns();

  /** `use` runs before anything else can reconfigure, replace or park the agent. */
  function withAgent<Result>(actor: Actor, persona: Persona, user: string, use: (agent: Agent) => Promise<Result>) {
    return agentTurns.take(`${persona.id} ${workspaceOwner(persona, user)}`, async () => {
      // Read again: an import may have come while this call waited for its turn.
      const spec = await agentSpecOf({ db, models }, await getPersona(db, actor.organizationId, persona.id));
      const agent = await ensureAgent({ db, agents }, actor, spec, user);
      const release = agents.hold(agent.id);
      return use(agent).finally(release);
    });
  }

  /** Gathers what `isolate` needs to know of one session. A session stays with the persona that it began with. */
  async function examine(asked: Asked, { actor, endUser, session: choice }: Address, sessionId: string) {
    const session = await findSessionIn(db, actor.organizationId, sessionId);
    const home = session && (await findAppAgent(db, session.agentId));
    const isOthers = home?.appId === asked.persona.app.id && home.persona !== asked.persona.id;
    const persona = isOthers ? await getPersona(db, actor.organizationId, home.persona) : asked.persona;
    const sender = nameOf(endUser ?? { realm: "session", id: sessionId });
    const isolation = isolate({
      ...namingOf(choice),
      appId: persona.app.id,
      sender,
      workspace: persona.workspace,
      ownerOfNamedAgent: ownerOf(asked.agent),
      session: session && { appId: home?.appId, ownerOfAgent: ownerOf(home), begunBy: session.endUser ?? undefined },
    });
    return { isolation, persona, sender, sessionId };
  }

  function toPersona<Result>(asked: Asked, address: Address, use: (place: Place) => Promise<Result>) {
    const scope = asked.persona.id.replace(/@.*/, "");
    const sharedId = sessionIdOf(address.session, scope);
    // Or two senders who begin a conversation at the same moment could both take its session for their own.
    return sessionTurns.take(sharedId, async () => {
      const shared = await examine(asked, address, sharedId);
      const { isolation, persona, sessionId } =
        shared.isolation.step === "separate"
          ? await examine(asked, address, sessionIdOf(address.session, scope, shared.sender))
          : shared;
      if (isolation.step !== "enter") throw notFound("session", sessionId);
      return withAgent(address.actor, persona, isolation.owner, (agent) =>
        use({ agent, sessionId, whileStarting: true, takesOver: true }),
      );
    });
  }

  return {
    /** The agent that serves a persona for this end user. It may still be starting. */
    agentFor: (actor: Actor, persona: Persona, user: string) => withAgent(actor, persona, user, async (agent) => agent),

    /** `reference` is an agent's id, or an app's: `42`, `42_1`, its slug or its name. */
    recipient:
      (reference: string): Recipient =>
      async (address, use) => {
        const { actor, session } = address;
        const personaNamed = (id: string) => getPersona(db, actor.organizationId, id);
        if (!isAgentId(reference)) return toPersona({ persona: await personaNamed(reference) }, address, use);

        const named = await getAgent(db, actor.organizationId, reference);
        const agent = await findAppAgent(db, named.id);
        if (!agent) return agentRecipient(named, { whileStarting: true })(address, use);
        if (session && "id" in session) await getSession(db, named.id, session.id);
        return toPersona({ persona: await personaNamed(agent.persona), agent }, address, use);
      },

    /** For a sender who names one agent, and must not be led to another. An idle one first takes up the latest import. */
    inPlace:
      (agent: Agent, options: Pick<Place, "whileStarting"> = {}): Recipient =>
      async (address, use) => {
        const { organizationId } = address.actor;
        const served = await findAppAgent(db, agent.id);
        if (!served) return agentRecipient(agent, options)(address, use);
        return agentTurns.take(`${served.persona} ${served.user}`, async () => {
          const persona = await getPersona(db, organizationId, served.persona);
          if (persona.workspace !== served.workspace)
            throw conflict("app_changed", "This app has changed since the link was made. Ask for a new link.");
          const isCurrent = (await currentAgentOf(db, served.persona, served.user))?.agentId === agent.id;
          // Read in its turn: the sender may have seen it stopped for a new import. One that a person stopped stays so.
          const { status, parked } = await getAgent(db, organizationId, agent.id);
          if (isCurrent && (status === "RUNNING" || parked))
            await ensureAgent(
              { db, agents },
              address.actor,
              await agentSpecOf({ db, models }, persona),
              served.user,
              true,
            );
          return agentRecipient(agent, { whileStarting: true })(address, use);
        });
      },
  };
}
