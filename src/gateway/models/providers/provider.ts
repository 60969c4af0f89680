import type { Dispatcher } from "undici";
import type { Settings } from "../../../platform/settings.ts";
import type { Api } from "../apis/api.ts";
import type { CatalogEntry } from "../catalog.ts";
import type { Json } from "../json.ts";

export const SECRET_FIELDS = ["API_KEY", "SECRET_ACCESS_KEY", "SESSION_TOKEN", "SERVICE_ACCOUNT"] as const;

export type FieldName =
  | (typeof SECRET_FIELDS)[number]
  | ("BASE_URL" | "MODEL_NAME" | "REGION" | "ACCESS_KEY_ID" | "PROJECT" | "LOCATION")
  | ("api_version" | "your_resource_name" | "deployment_id");

/** What it takes to call a provider. A connection holds them, and the server's settings stand for them. */
export type Fields = { [Name in FieldName]?: string | undefined } & {
  context?: number | null | undefined;
  output?: number | null | undefined;
  images?: boolean | null | undefined;
};

/** A service that sells models: where it is, and how it knows us. */
export interface Provider {
  /** What the ids of its models begin with, here and in the catalog. */
  id: string;
  name: string;
  aliases?: string[];
  /** The server's setting for each field. The first one is named to the operator. */
  settings: { [Name in FieldName]?: keyof Settings };
  /** It needs one field of each list. */
  needs: FieldName[][];
  /** Its default model. */
  preferred?: string;
  /** The models that it may have beside the catalog's. */
  otherNames?: RegExp;
  /** Undefined for a model that it serves through an API that we do not speak. */
  route(fields: Fields, name: string, entry: CatalogEntry | undefined): Route | undefined;
}

/** How one model is called. */
export interface Route {
  api: Api;
  url: string;
  /** Changes a call from the form of its API to this provider's. */
  prepare(call: { body: Json; headers: Record<string, string> }): void;
  /** The headers that carry its credentials. */
  authorize(call: SignedCall): Record<string, string> | Promise<Record<string, string>>;
  /** Of a server that may tell its models' limits. */
  listUrl?: string;
  /** The harness must not know which model it is: it would add options that only the model's own API takes. */
  isPlain?: boolean;
  /** For OpenCode, where it has a package for this provider. */
  sdk?: string;
  /** Each reply says what it cost. */
  tellsCost?: boolean;
}

export interface SignedCall {
  url: string;
  body: string;
  /** For any call that it must make to get its credentials. */
  dispatcher: Dispatcher;
}

export const missingFields = ({ needs }: Provider, fields: Fields, nameOf: (field: FieldName) => string | undefined) =>
  needs
    .filter((choices) => !choices.some((field) => fields[field]))
    .map((choices) => choices.flatMap((field) => nameOf(field) ?? []).join(" or "));

/** Anthropic's own SDK takes its base URL without the version, and OpenAI's with it. Either spelling works here. */
export const versioned = (url: string, version = "v1") => (new URL(url).pathname === "/" ? `${url}/${version}` : url);

export const keyIn = (header: string, key: string | undefined) => () => (key ? { [header]: key } : {});
export const bearer = (key: string | undefined) => keyIn("authorization", key && `Bearer ${key}`);

export const naming =
  (model: string): Route["prepare"] =>
  ({ body }) =>
    void (body.model = model);
