import type { Connection } from "./connection.ts";
import type { Agent } from "./store.ts";

/** What is announced of agents. */
export interface Listener {
  /** Its status, or what is wanted of it, has been stored. */
  changed(agent: Agent): Promise<void>;
  /** These of its settings were given anew, and are stored. */
  updated(agent: Agent, fields: string[]): Promise<void> | void;
  connected(agent: Agent, connection: Connection): void;
  /** It has been connected, or has woken. */
  reachable(agentId: string): void;
  /** Whatever was running in its sandbox is lost. The agent itself goes on. */
  interrupted(agent: Agent, cause: string): Promise<void>;
}

/** `announce` tells each listener in turn, and waits for those that store what they hear. */
export function createAnnouncements() {
  const listeners: Partial<Listener>[] = [];
  const announce: Listener = {
    async changed(agent) {
      for (const listener of listeners) await listener.changed?.(agent);
    },
    async updated(agent, fields) {
      for (const listener of listeners) await listener.updated?.(agent, fields);
    },
    connected(agent, connection) {
      for (const listener of listeners) listener.connected?.(agent, connection);
    },
    reachable(agentId) {
      for (const listener of listeners) listener.reachable?.(agentId);
    },
    async interrupted(agent, cause) {
      for (const listener of listeners) await listener.interrupted?.(agent, cause);
    },
  };
  return { announce, listen: (listener: Partial<Listener>) => void listeners.push(listener) };
}
