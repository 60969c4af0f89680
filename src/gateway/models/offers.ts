import { splitModel } from "../../agents/binding.ts";
import { SetupError } from "../../platform/errors.ts";
import type { Settings } from "../../platform/settings.ts";
import type { Catalog, CatalogEntry } from "./catalog.ts";
import { readModelEntries } from "./config-files.ts";
import type { Connection } from "./connections/store.ts";
import { type Account, entryFor, type Model, modelAt } from "./model.ts";
import { custom } from "./providers/custom.ts";
import { type Provider, SECRET_FIELDS } from "./providers/provider.ts";
import { fieldsFromSettings, PROVIDERS, VENDOR_PROVIDERS } from "./providers/providers.ts";

function accountFromSettings(provider: Provider, settings: Settings): Account[] {
  const fields = fieldsFromSettings(provider, settings);
  if (!fields) return [];
  const credential = SECRET_FIELDS.find((field) => fields[field]) ?? "API_KEY";
  const { BASE_URL: urlSetting, [credential]: keySetting } = provider.settings;
  return [{ provider, fields, urlSetting: String(urlSetting), keySetting: String(keySetting) }];
}

/** The models that the server's settings and `config/models.json` make available. The catalog is loaded only if they need it. */
export async function serverModels(settings: Settings, loadCatalog: Catalog) {
  const accounts = PROVIDERS.flatMap((provider) => accountFromSettings(provider, settings));
  const written = readModelEntries(settings.HANGAR_CONFIG_DIR);
  const needsCatalog =
    accounts.some(({ provider }) => provider !== custom) || [...written.values()].some(({ like }) => like);
  const catalog = needsCatalog ? await loadCatalog() : [];

  function likeOf(id: string): CatalogEntry | undefined {
    const like = written.get(id)?.like;
    if (like === undefined) return undefined;
    const { provider, id: name } = splitModel(like);
    const entry = entryFor(catalog, provider, name);
    if (!entry) throw new SetupError(`models.json: ${id} is like "${like}", which the catalog does not have.`);
    return entry;
  }
  const likes = new Map([...written.keys()].map((id) => [id, likeOf(id)]));

  function find(id: string): Model | undefined {
    const { provider: prefix, id: name } = splitModel(id);
    const account = accounts.find(({ provider }) => provider.id === prefix);
    if (!account) return undefined;
    const own = entryFor(catalog, prefix, name);
    if (own ? !own.capabilities.toolcall : !written.has(id) && !account.provider.otherNames?.test(name))
      return undefined;
    return modelAt(account, {
      id,
      name: own?.name ?? name,
      remoteId: own?.api.id ?? name,
      entry: likes.get(id) ?? own,
    });
  }

  const catalogued = catalog.map((entry) => `${entry.providerID}/${entry.id}`);
  const offered = [...catalogued, ...written.keys()].flatMap((id) => find(id) ?? []);
  const found = new Map(offered.map((model) => [model.id, model]));

  return {
    accounts,
    written,
    likes,
    /** Those that can be listed. Some providers take other names too. */
    ids: [...found.keys()],
    find: (id: string) => found.get(id) ?? find(id),
  };
}

/** An organization's connection as a model. The catalog, which is slow to load, adds prices and limits. */
export async function connectedModel(
  connection: Connection,
  loadCatalog: Catalog,
  like?: CatalogEntry,
): Promise<Model | undefined> {
  const { modelId: id, name, model, fields } = connection;
  const provider = VENDOR_PROVIDERS[connection.provider];
  const own = provider === custom ? undefined : entryFor(await loadCatalog(), provider.id, model);
  const choosesAddress = fields.BASE_URL ?? fields.your_resource_name ?? fields.REGION ?? fields.SERVICE_ACCOUNT;
  const account: Account = {
    provider,
    fields,
    urlSetting: `the address of the connection "${name}"`,
    keySetting: `the key of the connection "${name}"`,
    via: choosesAddress ? "checked" : undefined,
  };
  return modelAt(account, { id, name, remoteId: own?.api.id ?? model, entry: like ?? own });
}
