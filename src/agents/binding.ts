import { authorityOf } from "../accounts/secrets/authority.ts";
import { injectedSecrets, placeholderOf } from "../accounts/secrets/secrets.ts";
import type { Platform } from "../platform/platform.ts";
import type { Binding, ModelChoice } from "../sandbox/link/protocol.ts";
import { specOf } from "./options.ts";
import type { Agent } from "./store.ts";

type Owner = Pick<Agent, "id" | "organizationId" | "scopeId">;

export function splitModel(model: string): ModelChoice {
  const [provider = "", ...rest] = model.split("/");
  return { provider, id: rest.join("/") };
}

export async function sealHiddenPrompt({ vault }: Platform, agent: Owner, text: string): Promise<Buffer> {
  return (await vault.organizationKey(agent.organizationId)).seal(["hidden prompt", agent.id], text);
}

export async function hiddenPromptOf({ vault }: Platform, agent: Agent): Promise<string> {
  const key = await vault.organizationKey(agent.organizationId);
  return agent.hiddenPrompt ? key.open(["hidden prompt", agent.id], agent.hiddenPrompt) : "";
}

export const getsSecrets = ({ options, scopeId }: Pick<Agent, "options" | "scopeId">) =>
  !options.scopedSecretsOnly || scopeId !== null;

const isPlaceholder = ([name, value]: Binding["secrets"][number]) => value === placeholderOf(name);

/** The agent keeps this copy until its next start, so a replaced container gets the values that the old one had. */
export async function sealCurrentSecrets(platform: Platform, agent: Owner & Pick<Agent, "options">): Promise<Buffer> {
  const all = getsSecrets(agent) ? await injectedSecrets(platform, agent) : [];
  // The credential of its repository stays out, whatever other agents get.
  const secrets = all.filter((secret) => secret[0] !== agent.options.repository?.secret || isPlaceholder(secret));
  return (await platform.vault.organizationKey(agent.organizationId)).seal(
    ["secrets", agent.id],
    JSON.stringify(secrets),
  );
}

export async function bindingOf(platform: Platform, agent: Agent, model: ModelChoice): Promise<Binding> {
  const key = await platform.vault.organizationKey(agent.organizationId);
  const secrets: Binding["secrets"] = agent.secrets ? JSON.parse(key.open(["secrets", agent.id], agent.secrets)) : [];
  return {
    model,
    secrets,
    hiddenPrompt: await hiddenPromptOf(platform, agent),
    tools: agent.options.persona !== undefined,
    proxied: !specOf(agent.options, platform.settings).directNetwork,
    authority: secrets.some(isPlaceholder) ? (await authorityOf(platform)).certificate : undefined,
  };
}
