import type { Activity } from "./activity.ts";
import type { Agent } from "./store.ts";

export type Capacity = ReturnType<typeof createCapacity>;

type Tenant = Pick<Agent, "id" | "organizationId" | "options">;

/**
 * Shares out the places for live sandboxes. Past `limit`, the agent that has been idle longest must leave; if none is
 * idle, newcomers wait, and the organization with the fewest places goes first. `notify` names an agent whose lot changed.
 */
export function createCapacity(limit: number, activity: Pick<Activity, "idleSince">, notify: (id: string) => void) {
  const placed = new Map<string, Tenant>();
  const waiting = new Map<string, Tenant>();

  /** In a cluster: those who must give way to another, and those for whom the runtime has no room, with its reason. */
  const evicted = new Set<string>();
  const obstacles = new Map<string, string>();

  const surplus = () => placed.size + waiting.size - limit;

  function idleOnes(): string[] {
    return [...placed.values()]
      .flatMap(({ id, options }) => {
        const since = activity.idleSince(id);
        return since === undefined || options.sleep === false ? [] : [{ id, since }];
      })
      .sort((a, b) => a.since - b.since)
      .map(({ id }) => id);
  }

  const leavers = () => (surplus() > 0 ? idleOnes().slice(0, surplus()) : []);

  function nextInLine(): Tenant {
    const shares = new Map<number, number>();
    for (const { organizationId } of placed.values()) shares.set(organizationId, (shares.get(organizationId) ?? 0) + 1);
    const shareOf = ({ organizationId }: Tenant) => shares.get(organizationId) ?? 0;
    return [...waiting.values()].reduce((first, other) => (shareOf(other) < shareOf(first) ? other : first));
  }

  function place(tenant: Tenant) {
    waiting.delete(tenant.id);
    placed.set(tenant.id, tenant);
  }

  function rebalance() {
    while (waiting.size > 0 && placed.size < limit) {
      const next = nextInLine();
      place(next);
      notify(next.id);
    }
    for (const id of leavers()) notify(id);
  }

  return {
    limit,
    rebalance,
    idleSince: activity.idleSince,
    counts: () => ({ live: placed.size, waiting: waiting.size + obstacles.size }),
    knows: (id: string) => placed.has(id) || waiting.has(id),
    isWaiting: (id: string) => waiting.has(id),
    mustLeave: (id: string) => placed.has(id) && (evicted.has(id) || leavers().includes(id)),
    idlestOf: (ids: string[]) => idleOnes().find((id) => ids.includes(id)),
    evict: (id: string) => void evicted.add(id),
    obstacleOf: (id: string) => obstacles.get(id),
    obstruct: (id: string, reason: string) => void obstacles.set(id, reason),
    /** Whether one more would get a place without waiting for anyone's work to end. */
    hasRoom: () => surplus() < 0 || surplus() < idleOnes().length,

    /** Returns false if it has to wait. */
    admit(tenant: Tenant): boolean {
      if (placed.has(tenant.id)) return true;
      if (waiting.has(tenant.id)) return false;
      if (surplus() < 0) place(tenant);
      else {
        waiting.set(tenant.id, tenant);
        rebalance();
      }
      return placed.has(tenant.id);
    },

    /** Its sandbox is live, so it has a place whether or not one is free. */
    keep(tenant: Tenant) {
      const had = placed.has(tenant.id);
      obstacles.delete(tenant.id);
      place(tenant);
      if (!had) rebalance();
    },

    release(id: string) {
      evicted.delete(id);
      obstacles.delete(id);
      if (placed.delete(id) || waiting.delete(id)) rebalance();
    },
  };
}
