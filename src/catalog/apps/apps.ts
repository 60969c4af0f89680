import type { Actor } from "../../accounts/access.ts";
import type { Agents } from "../../agents/agents.ts";
import { isDeniedOutright } from "../../agents/policy.ts";
import { type Agent, getAgent } from "../../agents/store.ts";
import type { Database } from "../../platform/database.ts";
import { HangarError } from "../../platform/errors.ts";
import type { Jobs } from "../../platform/jobs.ts";
import { appAgentsIn, findAgentId, type Hints } from "./app-agents.ts";
import type { ModelList } from "./model-choice.ts";
import { idlePerUserAgents } from "./parking.ts";
import { findPersonaAt, getPersona } from "./personas.ts";
import { createRecipients, isAgentId } from "./recipients.ts";
import { retireAgents } from "./retirement.ts";
import { forgetApp } from "./store.ts";

export type Apps = Awaited<ReturnType<typeof createApps>>;

type Dependencies = { db: Database; jobs: Jobs; agents: Agents; models: ModelList };

const RETIREMENT_MS = 30_000;

/** Imported apps as the rest of the server sees them. To read a definition, use the store. */
export async function createApps({ db, jobs, agents, models }: Dependencies) {
  const { agentFor, recipient, inPlace } = createRecipients({ db, agents, models });
  agents.takeOn("parkable", idlePerUserAgents);
  jobs.every("retire apps' agents", RETIREMENT_MS, () => retireAgents({ db, agents }));

  /** Undefined for a plain agent, and for one whose app is gone. */
  const personaOf = async ({ organizationId, options }: Agent, time = Infinity) =>
    options.persona === undefined ? undefined : findPersonaAt(db, organizationId, options.persona, time);

  return {
    recipient,
    inPlace,
    personaOf,

    /** The agent that an app's id means in a request. With `mayStart`, one is started if there is none. */
    async locate(actor: Actor, target: string, hints: Hints, mayStart: boolean): Promise<Agent> {
      const { organizationId } = actor;
      const persona = await getPersona(db, organizationId, target);
      const agentId = await findAgentId(db, persona, hints);
      if (agentId) return getAgent(db, organizationId, agentId);
      if (mayStart) return agentFor(actor, persona, hints.user);
      throw new HangarError(404, "agent_not_found", `The app ${target} has no agent yet. A message starts one.`);
    },

    /** What a caller should know of an app or an agent before opening it to others. It starts nothing. */
    async describe(organizationId: number, target: string) {
      if (isAgentId(target)) {
        const agent = await getAgent(db, organizationId, target);
        const persona = await personaOf(agent);
        const hasShell = !isDeniedOutright(agent.options.permissions ?? {}, "bash");
        return { id: agent.id, name: agent.name, description: "", hasShell, suggestions: persona?.faqs ?? [] };
      }
      const { id, app, workspace, faqs = [] } = await getPersona(db, organizationId, target);
      const { name, description = "" } = app.definition;
      return { id, name, description, hasShell: workspace !== "none", suggestions: faqs };
    },

    /** Its agents go too, with their files and history. */
    async delete(actor: Actor, id: number): Promise<void> {
      await forgetApp(db, actor, id);
      const own = await appAgentsIn(db).where("appId", "=", id).execute();
      await Promise.all(own.map(({ agentId }) => agents.delete(actor, agentId)));
    },
  };
}
