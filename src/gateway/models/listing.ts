import type { Dispatcher } from "undici";
import { readBody } from "../../sandbox/link/link.ts";
import { countOf, type Json, objectOf, objectsIn, parseJson, textOf } from "./json.ts";
import type { Facts } from "./limits.ts";
import type { Endpoint } from "./model.ts";

const DEADLINE_MS = 3000;
const MAX_LIST_BYTES = 8 * 1024 * 1024;

/** What vLLM, SGLang, LM Studio, Mistral, Groq, OpenRouter, Together and LiteLLM call them. */
const CONTEXT = [
  "max_model_len",
  "loaded_context_length",
  "max_context_length",
  "context_window",
  "context_length",
  "max_input_tokens",
];
const OUTPUT = ["max_completion_tokens", "max_output_tokens"];

export interface Listing {
  /** It gave a list, or at least a 200. */
  answers: boolean;
  names: string[];
  facts: Facts;
  isOllama: boolean;
}

const sizeIn = (entry: Json, names: string[]) => names.map((name) => countOf(entry[name])).find(Boolean);

function seesPictures({ architecture, capabilities, supports_vision }: Json): boolean | undefined {
  const kinds = objectOf(architecture).input_modalities;
  if (Array.isArray(kinds)) return kinds.includes("image");
  return [objectOf(capabilities).vision, supports_vision].find((flag) => typeof flag === "boolean");
}

const factsInEntry = (entry: Json): Facts => ({
  context: sizeIn(entry, CONTEXT),
  output: sizeIn({ ...objectOf(entry.top_provider), ...entry }, OUTPUT),
  images: seesPictures(entry),
});

/** Asks a server what it tells of a model. What it does not answer is just not known. */
export async function askServer({ listUrl, remoteId, authorize }: Endpoint, dispatcher: Dispatcher): Promise<Listing> {
  const { request } = await import("undici");
  const signal = AbortSignal.timeout(DEADLINE_MS);

  async function get(path: string): Promise<unknown> {
    try {
      const url = new URL(path, listUrl).href;
      const headers = await authorize({ url, body: "", dispatcher });
      const { body, statusCode } = await request(url, { headers, dispatcher, signal });
      const text = String(
        await readBody(
          body.on("error", () => {}),
          MAX_LIST_BYTES,
        ),
      );
      return statusCode === 200 ? (parseJson(text) ?? {}) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Its list has only the size that the model was trained on. */
  async function askLlamaCpp(): Promise<Facts> {
    const { default_generation_settings: slot, modalities } = objectOf(await get("../props"));
    return { context: sizeIn(objectOf(slot), ["n_ctx"]), images: seesPictures({ capabilities: modalities }) };
  }

  /** It tells the size that it serves only while the model is loaded. */
  async function askOllama(name: unknown): Promise<Facts> {
    const loaded = objectsIn(objectOf(await get("../api/ps")).models).find((model) => model.name === name);
    return { context: sizeIn(loaded ?? {}, ["context_length"]) };
  }

  const list = await get("");
  const entries = objectsIn(objectOf(list).data ?? list);
  const names = entries.map(({ id }) => textOf(id));
  // llama.cpp answers to any name.
  const named = entries.find(({ id }) => id === remoteId || id === `${remoteId}:latest`);
  const entry = named ?? entries.find(({ owned_by }) => owned_by === "llamacpp") ?? {};
  const isOllama = entries.some(({ owned_by }) => owned_by === "library" || owned_by === "ollama");

  let facts = factsInEntry(entry);
  if (!facts.context && entry.owned_by === "llamacpp") facts = await askLlamaCpp();
  else if (!facts.context && isOllama) facts = await askOllama(entry.id);
  return { answers: list !== undefined, names, facts, isOllama };
}
