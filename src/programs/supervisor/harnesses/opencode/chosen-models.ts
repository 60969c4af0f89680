import type { ModelChoice } from "../../../../sandbox/link/protocol.ts";

const MAX_KEPT = 16;

const nameOf = ({ provider, id }: ModelChoice) => `${provider}/${id}`;

/** The models that runs have chosen lately. They stay in OpenCode's config, so that only a first use restarts it. */
export function createChosenModels() {
  const kept = new Map<string, ModelChoice>();
  return {
    all: () => [...kept.values()],
    lacks: (model: ModelChoice | undefined) => model !== undefined && !kept.has(nameOf(model)),
    add(model: ModelChoice) {
      kept.set(nameOf(model), model);
      if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value ?? "");
    },
  };
}
