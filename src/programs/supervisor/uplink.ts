import type { Link } from "../../sandbox/link/link.ts";

export type Uplink = ReturnType<typeof createUplink>;

/** The link to the server, which comes and goes. */
export function createUplink() {
  const known = new WeakSet<Link>();
  const waiting = new Set<(link: Link) => void>();
  let current: Link | undefined;
  let lostAt = Date.now();

  return {
    adopt(link: Link) {
      if (known.has(link)) return;
      known.add(link);
      current?.close("a newer link took its place");
      current = link;
      for (const resume of waiting) resume(link);
      waiting.clear();
      void link.closed.then(() => {
        if (current === link) [current, lostAt] = [undefined, Date.now()];
      });
    },

    /** Waits for the server to come back, if it is away. */
    async link(signal: AbortSignal): Promise<Link> {
      signal.throwIfAborted();
      if (current) return current;
      return new Promise((resolve, reject) => {
        waiting.add(resolve);
        signal.addEventListener("abort", () => waiting.delete(resolve) && reject(signal.reason), { once: true });
      });
    },

    downForMs: () => (current ? 0 : Date.now() - lostAt),
  };
}
