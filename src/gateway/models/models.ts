import { getOrganization } from "../../accounts/organizations.ts";
import { splitModel } from "../../agents/binding.ts";
import { invalid, SetupError } from "../../platform/errors.ts";
import type { Platform } from "../../platform/platform.ts";
import type { Settings } from "../../platform/settings.ts";
import type { ModelChoice } from "../../sandbox/link/protocol.ts";
import type { ModelSpec } from "../../sandbox/model-servers/llama.ts";
import { type CatalogEntry, catalogIn, definitionOf } from "./catalog.ts";
import { modelOf } from "./connections/model.ts";
import { listConnections } from "./connections/store.ts";
import { chatCompletions, DIALECTS, type Dialect } from "./dialects.ts";
import { deployedModel, listHosted } from "./hosted.ts";
import { isOwnModel } from "./own.ts";
import { FREE, type Price, readPriceOverrides } from "./prices.ts";
import { VENDOR_URLS, versioned } from "./vendors.ts";

export type Models = Awaited<ReturnType<typeof loadModels>>;

export interface Model {
  /** `provider/name`, as callers write it. */
  id: string;
  name: string;
  /** What the provider calls it. */
  remoteId: string;
  dialect: Dialect;
  price: Price | undefined;
  definition?: ModelChoice["definition"];
  /** Missing for the built-in model. */
  provider?: Provider;
}

export interface Provider {
  url: string;
  key: string | undefined;
  /** The settings to check when it fails. */
  urlSetting: string;
  keySetting: string;
  /** An address that a user chose is `checked`, as all of theirs are. A deployed model is reached through its sandbox. */
  via?: "checked" | ModelSpec | undefined;
}

export const DEMO_MODEL = "demo/echo";

const CUSTOM_NAME = /^[\w.:/@+-]{1,200}$/;

const PROVIDERS = {
  anthropic: { setting: "ANTHROPIC", url: VENDOR_URLS.anthropic, preferred: "claude-sonnet-4-6" },
  openai: { setting: "OPENAI", url: VENDOR_URLS.openai, preferred: "gpt-5.4" },
  opencode: { setting: "OPENCODE", url: "", preferred: "claude-sonnet-4-6" },
} as const;

function fromCatalog(entry: CatalogEntry, settings: Settings): Model[] {
  const { setting, url } = PROVIDERS[entry.providerID as keyof typeof PROVIDERS] ?? {};
  const dialect = DIALECTS[entry.api.npm];
  const key = setting && settings[`${setting}_API_KEY`];
  if (!key || !dialect || !entry.capabilities.toolcall) return [];
  const provider = {
    url: versioned(settings[`${setting}_BASE_URL`] ?? (url || entry.api.url)),
    key,
    urlSetting: `${setting}_BASE_URL`,
    keySetting: `${setting}_API_KEY`,
  };
  return [
    {
      id: `${entry.providerID}/${entry.id}`,
      name: entry.name,
      remoteId: entry.api.id,
      dialect,
      price: entry.cost,
      definition: definitionOf(entry),
      provider,
    },
  ];
}

/** The models that this server's settings make available, and those that each organization adds. */
export async function loadModels(platform: Platform) {
  const { db, settings } = platform;
  const overrides = readPriceOverrides(settings.HANGAR_CONFIG_DIR);
  const priced = (model: Model): Model => ({ ...model, price: overrides.get(model.id) ?? model.price });
  const catalog = catalogIn(settings.HANGAR_DATA_DIR);
  const hasKey = Object.values(PROVIDERS).some(({ setting }) => settings[`${setting}_API_KEY`]);
  const demo: Model = { id: DEMO_MODEL, name: "Echo (no AI)", remoteId: "echo", dialect: chatCompletions, price: FREE };
  const keyed = hasKey ? (await catalog()).flatMap((entry) => fromCatalog(entry, settings)) : [];
  const known = new Map([...keyed, demo].map((model) => [model.id, model]));

  function custom(id: string): Model | undefined {
    const { provider: prefix, id: name } = splitModel(id);
    if (prefix !== "custom" || !settings.HANGAR_MODEL_URL || !CUSTOM_NAME.test(name)) return undefined;
    const { HANGAR_MODEL_URL: url, HANGAR_MODEL_KEY: key } = settings;
    const provider = { url: versioned(url), key, urlSetting: "HANGAR_MODEL_URL", keySetting: "HANGAR_MODEL_KEY" };
    return { id, name, remoteId: name, dialect: chatCompletions, price: undefined, provider };
  }

  function find(id: string): Model | undefined {
    const model = known.get(id) ?? custom(id);
    return model && priced(model);
  }

  const preferred = Object.entries(PROVIDERS).map(([provider, { preferred }]) => `${provider}/${preferred}`);
  const serverDefault = settings.HANGAR_DEFAULT_MODEL ?? preferred.find((id) => known.has(id)) ?? DEMO_MODEL;
  const named = new Set([...known.keys(), serverDefault, ...overrides.keys()]);
  const list = () => [...named].sort().flatMap((id) => find(id) ?? []);

  function unknown(id: string, offered: Model[]) {
    const choices = [...offered.map((model) => model.id), ...(settings.HANGAR_MODEL_URL ? ["custom/<any name>"] : [])];
    return `There is no model "${id}". Choose from: ${choices.join(", ")}.`;
  }
  if (!find(serverDefault)) throw new SetupError(`HANGAR_DEFAULT_MODEL: ${unknown(serverDefault, list())}`);

  const defaultFor = async (organizationId: number) =>
    (await getOrganization(db, organizationId)).defaultModel ?? serverDefault;

  /** Read at each use, so that a new key counts from the next call. */
  async function ownedBy(organizationId: number): Promise<Model[]> {
    const active = (await listConnections(platform, organizationId)).filter(({ status }) => status === "ACTIVE");
    const connected = await Promise.all(active.map((connection) => modelOf(connection, catalog)));
    const deployed = (await listHosted(db, organizationId)).flatMap((hosted) => deployedModel(settings, hosted));
    return [...connected, ...deployed].map(priced);
  }

  const listFor = async (organizationId: number) => [...(await ownedBy(organizationId)), ...list()];
  const findFor = async (organizationId: number, id: string) =>
    isOwnModel(id) ? (await ownedBy(organizationId)).find((model) => model.id === id) : find(id);
  const choiceOf = (id: string, model: Model | undefined): ModelChoice => ({
    ...splitModel(id),
    definition: model?.definition,
  });

  return {
    /** These two know only the server's models. */
    find,
    list,
    findFor,
    listFor,
    serverDefault,
    defaultFor,
    describe: (id: string) => choiceOf(id, find(id)),
    describeFor: async (organizationId: number, id: string) => choiceOf(id, await findFor(organizationId, id)),

    /** The model that a request asked for, or else the organization's default. */
    async choose(organizationId: number, requested: string | undefined): Promise<Model> {
      const id = requested ?? (await defaultFor(organizationId));
      const model = await findFor(organizationId, id);
      if (!model) throw invalid("unknown_model", unknown(id, await listFor(organizationId)));
      return model;
    },
  };
}
