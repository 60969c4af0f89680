/** A map that keeps its newest `size` entries, each for `lifeMs`. */
export function createRecent<Value>(size: number, lifeMs = Infinity) {
  const entries = new Map<string, { value: Value; until: number }>();
  return {
    get(key: string): Value | undefined {
      const entry = entries.get(key);
      return entry && entry.until > Date.now() ? entry.value : undefined;
    },

    set(key: string, value: Value): Value {
      entries.delete(key);
      entries.set(key, { value, until: Date.now() + lifeMs });
      if (entries.size > size) entries.delete(entries.keys().next().value ?? "");
      return value;
    },

    delete: (key: string) => void entries.delete(key),
  };
}
