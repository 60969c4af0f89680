import { Refusal } from "../../sandbox/link/link.ts";
import type { Binding, ModelChoice } from "../../sandbox/link/protocol.ts";
import type { Harness } from "./harness.ts";
import type { Mask } from "./mask.ts";
import type { ModelEndpoint } from "./model-endpoint.ts";
import type { Shell } from "./shell.ts";
import { startToolEndpoint } from "./tool-endpoint.ts";
import type { Uplink } from "./uplink.ts";

export type Binder = ReturnType<typeof createBinder>;

interface Parts {
  harness: Harness;
  shell: Shell;
  mask: Mask;
  models: ModelEndpoint;
  uplink: Uplink;
}

/** Makes a blank sandbox one agent's. */
export function createBinder({ harness, shell, mask, models, uplink }: Parts) {
  let bound = false;
  let warm: Promise<void> | undefined;

  return {
    isBound: () => bound,

    warmUp(model: ModelChoice): Promise<void> {
      if (bound) throw new Refusal(409, "bound", "This sandbox has served an agent.");
      warm ??= harness.warmUp(model, models);
      return warm;
    },

    async bind(binding: Binding) {
      mask.learn(binding.secrets.map(([, value]) => value));
      await shell.bind(binding, harness.privateVariables);
      const tools = binding.tools ? await startToolEndpoint(uplink) : undefined;
      await harness.bind({ model: binding.model, models, hiddenPrompt: binding.hiddenPrompt, tools });
      bound = true;
    },
  };
}
