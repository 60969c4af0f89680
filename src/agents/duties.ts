import type { Database } from "../platform/database.ts";
import type { Incoming } from "../sandbox/link/link.ts";
import type { ModelChoice } from "../sandbox/link/protocol.ts";
import type { Connection } from "./connection.ts";
import type { Agent } from "./store.ts";

/** What agents need done and cannot do. One part above takes on each, as it is made. */
interface Duties {
  /** Does what is pending in its workspace. A `HangarError` says that trying again would not help. */
  prepare(agent: Agent, connection: Connection, signal: AbortSignal): Promise<void>;
  /** What its harness must know of its model. */
  modelOf(agent: Agent): ModelChoice | Promise<ModelChoice>;
  /** Answers a request from its sandbox. */
  serve(agent: Agent, request: Incoming): Promise<unknown>;
  /** The agents that have no work, and that will be started again when they have. */
  parkable(tx: Database): Promise<string[]>;
}

export type DutyOf = <Name extends keyof Duties>(name: Name) => Duties[Name];

export function createDuties() {
  const taken: Partial<Duties> = {};

  const dutyOf: DutyOf = (name) => {
    const duty = taken[name];
    if (!duty) throw new Error(`No part has taken on the agents' duty "${name}".`);
    return duty;
  };

  function takeOn<Name extends keyof Duties>(name: Name, duty: Duties[Name]): void {
    if (taken[name]) throw new Error(`Two parts take on the agents' duty "${name}".`);
    taken[name] = duty;
  }

  return { dutyOf, takeOn };
}
