import type { Channel } from "./adapter.ts";

/** A poller's stored position, or else its first. A save and the first poll ask at once, and must get the same. */
export const positionAt = <Position>(
  { cached, state }: Pick<Channel, "cached" | "state">,
  key: string,
  first: () => Promise<Position>,
) =>
  cached(key, async () => {
    const saved = await state.get<Position>(key);
    const value = saved ?? (await first());
    if (!saved) await state.set(key, value);
    return { value, ttlMs: 0 };
  });
