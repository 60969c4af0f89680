import { readFileSync } from "node:fs";
import { messageOf, SetupError } from "../../../platform/errors.ts";
import type { Settings } from "../../../platform/settings.ts";
import { decodeText } from "../../../platform/text.ts";
import { anthropic } from "./anthropic.ts";
import { azure } from "./azure.ts";
import { bedrock } from "./bedrock.ts";
import { custom } from "./custom.ts";
import { google } from "./google.ts";
import { openai } from "./openai.ts";
import { openrouter } from "./openrouter.ts";
import { type Fields, missingFields, type Provider } from "./provider.ts";
import { readServiceAccount, vertex } from "./vertex.ts";
import { zen } from "./zen.ts";

/** The server's default model is that of the first one that is set up. */
export const PROVIDERS = [anthropic, openai, zen, google, openrouter, vertex, bedrock, azure, custom];

/** Those that an organization can connect, by the name that it gives. */
export const VENDOR_PROVIDERS = {
  "Open AI": openai,
  "Azure Open AI": azure,
  Anthropic: anthropic,
  API: custom,
  "Google Gemini": google,
  "Amazon Bedrock": bedrock,
  "Google Vertex AI": vertex,
  OpenRouter: openrouter,
};

export type Vendor = keyof typeof VENDOR_PROVIDERS;

function givenFields(provider: Provider, settings: Settings): Fields {
  return Object.fromEntries(Object.entries(provider.settings).map(([field, setting]) => [field, settings[setting]]));
}

/** The settings that the provider lacks. A machine may have some for other purposes, so that is no error. */
export const missingSettings = (provider: Provider, settings: Settings) =>
  missingFields(provider, givenFields(provider, settings), (field) => provider.settings[field]);

/** Undefined unless the settings have all that the provider needs. */
export function fieldsFromSettings(provider: Provider, settings: Settings): Fields | undefined {
  if (missingSettings(provider, settings).length > 0) return undefined;
  const fields = givenFields(provider, settings);
  return fields.SERVICE_ACCOUNT ? { ...fields, SERVICE_ACCOUNT: readKeyFile(fields.SERVICE_ACCOUNT) } : fields;
}

function readKeyFile(path: string): string {
  try {
    const text = decodeText(readFileSync(path), path);
    if (readServiceAccount(text)) return text;
    throw new Error(`${path} is not a service account's JSON key.`);
  } catch (error) {
    throw new SetupError(`${vertex.settings.SERVICE_ACCOUNT}: ${messageOf(error)}`);
  }
}
