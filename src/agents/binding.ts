import { getOrganization } from "../accounts/organizations.ts";
import { authorityOf } from "../accounts/secrets/authority.ts";
import { injectedSecrets, placeholderOf } from "../accounts/secrets/secrets.ts";
import type { Database } from "../platform/database.ts";
import type { Platform } from "../platform/platform.ts";
import type { Binding, ModelChoice } from "../sandbox/link/protocol.ts";
import { specOf } from "./options.ts";
import type { Agent } from "./store.ts";

type Store = Pick<Platform, "db" | "vault">;
type Owner = Pick<Agent, "id" | "organizationId" | "scopeId">;

export function splitModel(model: string): ModelChoice {
  const [provider = "", ...rest] = model.split("/");
  return { provider, id: rest.join("/") };
}

export async function sealHiddenPrompt(
  { vault }: Pick<Platform, "vault">,
  agent: Owner,
  text: string,
): Promise<Buffer> {
  return (await vault.organizationKey(agent.organizationId)).seal(["hidden prompt", agent.id], text);
}

export async function hiddenPromptOf({ vault }: Pick<Platform, "vault">, agent: Agent): Promise<string> {
  const key = await vault.organizationKey(agent.organizationId);
  return agent.hiddenPrompt ? key.open(["hidden prompt", agent.id], agent.hiddenPrompt) : "";
}

export const getsSecrets = ({ options, scopeId }: Pick<Agent, "options" | "scopeId">) =>
  !options.scopedSecretsOnly || scopeId !== null;

const isPlaceholder = ([name, value]: Binding["secrets"][number]) => value === placeholderOf(name);

/** The agent keeps this copy until its next start, so a replaced container gets the values that the old one had. */
export async function sealCurrentSecrets({ db, vault }: Store, agent: Owner & Pick<Agent, "options">): Promise<Buffer> {
  const all = getsSecrets(agent) ? await injectedSecrets({ db, vault }, agent) : [];
  // The credential of its repository stays out, whatever other agents get.
  const secrets = all.filter((secret) => secret[0] !== agent.options.repository?.secret || isPlaceholder(secret));
  return (await vault.organizationKey(agent.organizationId)).seal(["secrets", agent.id], JSON.stringify(secrets));
}

export async function timeZoneOf(db: Database, { options, organizationId }: Agent): Promise<string> {
  return options.timeZone ?? (await getOrganization(db, organizationId)).timeZone ?? "UTC";
}

export async function bindingOf(
  { db, vault, settings }: Store & Pick<Platform, "settings">,
  agent: Agent,
  model: ModelChoice,
): Promise<Binding> {
  const key = await vault.organizationKey(agent.organizationId);
  const stored: Binding["secrets"] = agent.secrets ? JSON.parse(key.open(["secrets", agent.id], agent.secrets)) : [];
  const env = agent.options.env ?? {};
  // A variable that was given to this one agent goes before a secret of its whole scope.
  const secrets = stored.filter(([name]) => !Object.hasOwn(env, name));
  return {
    model,
    secrets,
    env,
    timeZone: await timeZoneOf(db, agent),
    hiddenPrompt: await hiddenPromptOf({ vault }, agent),
    tools: agent.options.persona !== undefined,
    proxied: !specOf(agent.options, settings).directNetwork,
    authority: secrets.some(isPlaceholder) ? (await authorityOf({ db, vault })).certificate : undefined,
  };
}
