import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "@opencode-ai/sdk/v2";
import { Refusal } from "../../sandbox/link/link.ts";
import { REPOSITORY_URL } from "../../sandbox/link/processes.ts";
import type { Binding, ModelChoice } from "../../sandbox/link/protocol.ts";
import { CONFIG_FILE, type OpenCode, SHELL_FILE } from "./harnesses/opencode/server.ts";
import type { Mask } from "./mask.ts";
import type { ModelEndpoint } from "./model-endpoint.ts";
import { places } from "./places.ts";
import { proxyVariables, startProxy } from "./proxy.ts";
import { rehearseTurns } from "./rehearsal.ts";
import { trust } from "./trust.ts";
import type { Uplink } from "./uplink.ts";

export type Binder = ReturnType<typeof createBinder>;

const INSTRUCTIONS_FILE = join(places.run, "instructions.md");

interface Parts {
  opencode: OpenCode;
  mask: Mask;
  models: ModelEndpoint;
  uplink: Uplink;
  proxyUrl: string;
  attachTools(): Promise<void>;
}

/** Makes a blank sandbox one agent's. OpenCode rereads the shell and instruction files, so those cost no restart. */
export function createBinder({ opencode, mask, models, uplink, proxyUrl, attachTools }: Parts) {
  let bound = false;
  let warm: Promise<void> | undefined;
  let applied: string | undefined;

  async function configure(model: ModelChoice) {
    const config = JSON.stringify(configFor(model, models));
    if (config === applied) return;
    writeFileSync(CONFIG_FILE, config, { mode: 0o600 });
    if (applied) await opencode.call("POST", "/instance/dispose");
    applied = config;
  }

  async function networkVariables({ proxied, authority }: Binding): Promise<Record<string, string>> {
    // A proxy of the shell's own, since OpenCode has started already, and would not trust the authority.
    if (authority) return { ...proxyVariables(await startProxy(uplink, true)), ...trust(authority) };
    if (proxied) return {};
    return { GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: `http.${REPOSITORY_URL}.proxy`, GIT_CONFIG_VALUE_0: proxyUrl };
  }

  return {
    isBound: () => bound,

    /** Throwaway turns make OpenCode load and compile what a first turn needs. No model is called. */
    warmUp(model: ModelChoice): Promise<void> {
      if (bound) throw new Refusal(409, "bound", "This sandbox has served an agent.");
      warm ??= configure(model).then(() => models.rehearse(() => rehearseTurns(opencode)));
      return warm;
    },

    async bind(binding: Binding) {
      mask.learn(binding.secrets.map(([, value]) => value));
      writeFileSync(SHELL_FILE, shellScript(binding, await networkVariables(binding)), { mode: 0o600 });
      writeFileSync(INSTRUCTIONS_FILE, binding.hiddenPrompt, { mode: 0o600 });
      await configure(binding.model);
      if (binding.tools) await attachTools();
      bound = true;
    },
  };
}

function configFor({ provider, id, definition }: ModelChoice, { url, key }: ModelEndpoint): Config {
  const options = { baseURL: url, apiKey: key };
  return {
    model: `${provider}/${id}`,
    small_model: `${provider}/${id}`,
    enabled_providers: [provider],
    provider: {
      [provider]: {
        options,
        npm: definition?.provider.npm ?? "@ai-sdk/openai-compatible",
        models: { [id]: definition ?? {} },
      },
    },
    // Only a rule in the config also holds for sub-agents. The server answers each ask from the agent's policy.
    // The gateway's own tools are approved there, where a hostile agent cannot answer for itself.
    permission: { "*": "ask", "hangar_*": "allow" },
    experimental: { continue_loop_on_deny: true },
    instructions: [INSTRUCTIONS_FILE, join(places.workspace, "AGENTS.md")],
    shell: "bash",
    share: "disabled",
    snapshot: false,
  };
}

const quote = (value: string) => `'${value.replaceAll("'", `'\\''`)}'`;

function shellScript({ secrets, proxied }: Binding, network: Record<string, string>): string {
  return [
    // Once is enough: read again by a nested script, this would undo what its caller had set.
    "unset BASH_ENV OPENCODE_SERVER_PASSWORD OPENCODE_CONFIG OPENCODE_MODELS_PATH",
    ...(proxied ? [] : ["unset HTTP_PROXY HTTPS_PROXY http_proxy https_proxy"]),
    ...[...Object.entries(network), ...secrets].map(([name, value]) => `export ${name}=${quote(value)}`),
    "",
  ].join("\n");
}
