import type { ModelSpec } from "../../sandbox/model-servers/llama.ts";
import type { Api } from "./apis/api.ts";
import { type CatalogEntry, definitionOf } from "./catalog.ts";
import type { Json } from "./json.ts";
import type { Facts } from "./limits.ts";
import type { Price } from "./prices.ts";
import { type Fields, type Provider, type Route, SECRET_FIELDS } from "./providers/provider.ts";

export interface Model {
  /** `provider/name`, as callers write it. */
  id: string;
  name: string;
  api: Api;
  price: Price | undefined;
  /** What a person has said of it. That holds over all else but a refusal. */
  stated: Facts;
  /** What the catalog says. */
  catalogued?: Facts | undefined;
  /** Its options and abilities, for OpenCode's config. */
  definition: Json;
  /** Missing for the built-in model. */
  endpoint?: Endpoint;
}

export interface Endpoint extends Omit<Route, "api"> {
  /** What the provider calls the model. */
  remoteId: string;
  /** To take out of what the provider says: some quote the key that they refuse. */
  secrets: string[];
  /** The settings to check when it fails. */
  urlSetting: string;
  keySetting: string;
  /** An address that a user chose is `checked`, as all of theirs are. A deployed model is reached through its sandbox. */
  via?: "checked" | ModelSpec | undefined;
}

/** A provider with the credentials for it: the server's, or a connection's. */
export interface Account extends Pick<Endpoint, "urlSetting" | "keySetting" | "via"> {
  provider: Provider;
  fields: Fields;
}

interface Offer {
  id: string;
  name: string;
  remoteId: string;
  entry: CatalogEntry | undefined;
}

/** Undefined if the provider serves it through an API that we do not speak. */
export function modelAt(
  { provider, fields, ...settings }: Account,
  { id, name, remoteId, entry }: Offer,
): Model | undefined {
  const route = provider.route(fields, remoteId, entry);
  if (!route) return undefined;
  const { api, ...rest } = route;
  const secrets = SECRET_FIELDS.flatMap((field) => fields[field] ?? []);
  return {
    id,
    name,
    api,
    price: entry?.cost,
    stated: {
      context: fields.context ?? undefined,
      output: fields.output ?? undefined,
      images: fields.images ?? undefined,
    },
    catalogued: entry && factsIn(entry, route),
    definition: definitionFor(route, remoteId, entry),
    endpoint: { ...rest, ...settings, remoteId, secrets },
  };
}

function definitionFor({ isPlain }: Route, remoteId: string, entry: CatalogEntry | undefined): Json {
  if (!isPlain) return entry ? definitionOf(entry) : { id: remoteId };
  return entry ? { id: "deployment" } : {};
}

function factsIn({ limit, capabilities }: CatalogEntry, { isPlain }: Route): Facts {
  const { context, input, output } = limit;
  const { image, ...kinds } = capabilities.input;
  const others = isPlain ? [] : Object.keys(kinds).filter((kind) => kinds[kind] && kind !== "text");
  return { context: context || undefined, input, output: output || undefined, images: image, others };
}

/** People leave out Vertex AI's `@default`, and Azure lacks an entry for some of OpenAI's models. */
export function entryFor(catalog: CatalogEntry[], providerId: string, name: string): CatalogEntry | undefined {
  const names = [name, name.toLowerCase(), `${name}@default`];
  const own = catalog.find((entry) => entry.providerID === providerId && names.includes(entry.id));
  return own ?? (providerId === "azure" ? entryFor(catalog, "openai", name) : undefined);
}
