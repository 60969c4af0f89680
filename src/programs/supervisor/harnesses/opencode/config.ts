import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "@opencode-ai/sdk/v2";
import type { ModelChoice } from "../../../../sandbox/link/protocol.ts";
import type { ModelEndpoint } from "../../model-endpoint.ts";
import { places } from "../../places.ts";
import { providerConfig } from "./provider.ts";
import { CONFIG_FILE, type OpenCode } from "./server.ts";

const INSTRUCTIONS_FILE = join(places.run, "instructions.md");

const FOR_EVERY_MODEL: Config = {
  // Only a rule in the config also holds for sub-agents. The server answers each ask from the agent's policy.
  // The gateway's own tools are approved there, where a hostile agent cannot answer for itself.
  permission: { "*": "ask", "hangar_*": "allow" },
  experimental: { continue_loop_on_deny: true },
  instructions: [INSTRUCTIONS_FILE, join(places.workspace, "AGENTS.md")],
  shell: "bash",
  share: "disabled",
  snapshot: false,
};

export function createConfig(opencode: OpenCode) {
  let applied: string | undefined;

  return {
    /** OpenCode rereads the file for each model call, so this costs no restart. */
    setHiddenPrompt: (text: string) => writeFileSync(INSTRUCTIONS_FILE, text, { mode: 0o600 }),

    /** Returns whether that took a restart of OpenCode's instance, which ends its turns and drops its tools. */
    async setModel(model: ModelChoice, models: ModelEndpoint): Promise<boolean> {
      const config = JSON.stringify({ ...providerConfig(model, models), ...FOR_EVERY_MODEL });
      if (config === applied) return false;
      writeFileSync(CONFIG_FILE, config, { mode: 0o600 });
      if (applied) await opencode.call("POST", "/instance/dispose");
      applied = config;
      return true;
    },
  };
}
