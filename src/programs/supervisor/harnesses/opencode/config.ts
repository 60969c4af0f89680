import { writeFileSync } from "node:fs";
import type { Config } from "@opencode-ai/sdk/v2";
import type { ModelChoice } from "../../../../sandbox/link/protocol.ts";
import type { ModelEndpoint } from "../../model-endpoint.ts";
import { writeProjectConfigGuard } from "./project-config.ts";
import { providerConfig } from "./provider.ts";
import { HIDDEN_PROMPT_FILE, repositoryConfig } from "./repository.ts";
import { CONFIG_FILE, type OpenCode } from "./server.ts";

const FOR_EVERY_MODEL: Config = {
  // Only a rule in the config also holds for sub-agents. The server answers each ask from the agent's policy.
  // The gateway's own tools are approved there, where a hostile agent cannot answer for itself.
  permission: { "*": "ask", "hangar_*": "allow" },
  experimental: { continue_loop_on_deny: true },
  shell: "bash",
  share: "disabled",
  snapshot: false,
};

export function createConfig(opencode: OpenCode, say: (text: string) => void) {
  const plugin = [writeProjectConfigGuard()];
  let applied: string | undefined;

  return {
    /** OpenCode rereads the file for each model call, so this costs no restart. */
    setHiddenPrompt: (text: string) => writeFileSync(HIDDEN_PROMPT_FILE, text, { mode: 0o600 }),

    /** Returns whether that took a restart of OpenCode's instance, which ends its turns and drops its tools. */
    async setModel(model: ModelChoice, models: ModelEndpoint, chosen: ModelChoice[] = []): Promise<boolean> {
      const repository = await repositoryConfig(say);
      const config = JSON.stringify({
        ...providerConfig(model, models, chosen),
        ...repository.config,
        ...FOR_EVERY_MODEL,
        plugin,
      });
      if (config + repository.version === applied) return false;
      writeFileSync(CONFIG_FILE, config, { mode: 0o600 });
      if (applied) await opencode.call("POST", "/instance/dispose");
      applied = config + repository.version;
      return true;
    },
  };
}
