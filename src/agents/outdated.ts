import type { Settings } from "../platform/settings.ts";
import type { Activity } from "./activity.ts";
import { specOf } from "./options.ts";
import type { Agent } from "./store.ts";

/** What must be remembered of a sandbox whose agent's settings have changed since it started. */
export interface StartedWith {
  model: string;
  fallbackModel?: string | undefined;
  directNetwork: boolean;
}

type Changed = Pick<Agent, "id" | "options" | "asleep" | "startedWith">;

/** The agent with today's rules, and the models that its sandbox knows: a run in progress keeps those. */
export function asItsSandboxKnowsIt(agent: Agent): Agent {
  if (!agent.startedWith) return agent;
  const { model, fallbackModel } = agent.startedWith;
  return { ...agent, model, options: { ...agent.options, fallbackModel } };
}

/** The gateway cannot close connections that do not pass it, so such a sandbox has to go at once. */
export const hasForbiddenNetwork = ({ startedWith, options }: Changed, settings: Settings) =>
  startedWith?.directNetwork === true && !specOf(options, settings).directNetwork;

export type Replacements = ReturnType<typeof createReplacements>;

/** Decides when an outdated sandbox is replaced: once nothing uses it, or when only runs that have not begun wait. */
export function createReplacements(
  settings: Settings,
  activity: Pick<Activity, "idleSince">,
  notify: (id: string) => void,
) {
  const inUse = new Set<string>();
  const awaited = new Set<string>();

  return {
    /** If it has to be replaced, but not now, it is notified when that may have changed. */
    isDue(agent: Changed): boolean {
      const { id, startedWith, asleep } = agent;
      if (!startedWith) return false;
      if (asleep || awaited.has(id) || hasForbiddenNetwork(agent, settings)) return true;
      if (activity.idleSince(id) !== undefined) return true;
      inUse.add(id);
      return false;
    },

    /** Runs wait for the new sandbox, and none is at work in the old one. */
    hasten(id: string) {
      awaited.add(id);
      notify(id);
    },

    /** Something that kept the agent in use has ended. */
    released(id: string) {
      if (inUse.delete(id)) notify(id);
    },

    forget(id: string) {
      inUse.delete(id);
      awaited.delete(id);
    },
  };
}
