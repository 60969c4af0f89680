/** Runs the tasks of one key one after another, and those of different keys side by side. */
export function createTurns() {
  const tails = new Map<string, Promise<unknown>>();
  return {
    take<Result>(key: string, task: () => Promise<Result>): Promise<Result> {
      const result = (tails.get(key) ?? Promise.resolve()).then(task);
      const tail = result
        .catch(() => {})
        .then(() => {
          if (tails.get(key) === tail) tails.delete(key);
        });
      tails.set(key, tail);
      return result;
    },
    isTaken: (key: string) => tails.has(key),
    async drained() {
      while (tails.size > 0) await Promise.all(tails.values());
    },
  };
}

/** Runs at most `size` tasks at once, in order of arrival. */
export function createSlots(size: number | (() => number)) {
  const waiting: (() => void)[] = [];
  let taken = 0;
  const isFree = () => taken < (typeof size === "number" ? size : size());
  return async <Result>(task: () => Promise<Result>): Promise<Result> => {
    if (waiting.length === 0 && isFree()) taken++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await task();
    } finally {
      for (taken--; waiting.length > 0 && isFree(); taken++) waiting.shift()?.();
    }
  };
}

/** Lets callers wait until something about a key changes. */
export function createChanges() {
  const waiters = new Map<string, Set<() => void>>();
  return {
    announce(key: string) {
      for (const wake of [...(waiters.get(key) ?? [])]) wake();
    },
    /** Calls `check` now and after each change, until it gives a value. Undefined if time runs out or `signal` fires. */
    async until<Value>(key: string, check: () => Promise<Value | undefined>, ms: number, signal?: AbortSignal) {
      let changed = true;
      let over = signal?.aborted ?? false;
      let resume = () => {};
      const wake = () => {
        changed = true;
        resume();
      };
      const end = () => {
        over = true;
        resume();
      };
      const timer = setTimeout(end, ms);
      signal?.addEventListener("abort", end);
      const group = waiters.get(key) ?? new Set();
      waiters.set(key, group.add(wake));
      try {
        while (changed || !over) {
          if (!changed) await new Promise<void>((resolve) => (resume = resolve));
          if (!changed) break;
          changed = false;
          const value = await check();
          if (value !== undefined || over) return value;
        }
        return undefined;
      } finally {
        clearTimeout(timer);
        signal?.removeEventListener("abort", end);
        group.delete(wake);
        if (group.size === 0) waiters.delete(key);
      }
    },
  };
}

/** Runs `task` every `ms`, never twice at once. The result stops it, and waits for a run in progress. */
export function repeat(ms: number, task: () => Promise<unknown>, onError: (error: unknown) => void) {
  let running: Promise<unknown> | undefined;
  const timer = setInterval(() => {
    running ??= task()
      .catch(onError)
      .finally(() => (running = undefined));
  }, ms).unref();
  return async () => {
    clearInterval(timer);
    await running;
  };
}
