import type { Agent } from "undici";
import { z } from "zod";
import { splitModel } from "../agents/binding.ts";
import type { Embedder } from "../catalog/knowledge/search/vectors.ts";
import { trustedConnections } from "../platform/connections.ts";
import { badGateway, codeOf, messageOf, SetupError } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import type { Settings } from "../platform/settings.ts";
import { readBody } from "../sandbox/link/link.ts";
import { versioned } from "./models/providers/provider.ts";

export type Embeddings = ReturnType<typeof createEmbeddings>;

const MAX_REPLY_BYTES = 32 * 1024 * 1024;
const replySchema = z.object({
  data: z.array(z.object({ index: z.int().default(0), embedding: z.array(z.number()).min(1) })),
});

/** The model of HANGAR_EMBEDDING_MODEL, over OpenAI's embeddings API. `embedder` is undefined if none is set. */
export function createEmbeddings({ settings, addresses }: Pick<Platform, "settings" | "addresses">) {
  const model = settings.HANGAR_EMBEDDING_MODEL;
  if (model === undefined) return { embedder: undefined, close: async () => {} };
  const { url, key, name, hint } = endpointOf(model, settings);
  let dispatcher: Promise<Agent> | undefined;
  const failed = (what: string) => badGateway("embedding_failed", `The embedding model ${what}. Check ${hint}.`);

  async function post(input: string[], timeoutMs: number) {
    const { request } = await import("undici");
    try {
      const { statusCode, body } = await request(url, {
        method: "POST",
        headers: { "content-type": "application/json", ...(key ? { authorization: `Bearer ${key}` } : {}) },
        body: JSON.stringify({ model: name, input }),
        dispatcher: await (dispatcher ??= trustedConnections(addresses)),
        signal: AbortSignal.timeout(timeoutMs),
      });
      return { statusCode, text: String(await readBody(body, MAX_REPLY_BYTES)) };
    } catch (error) {
      throw failed(
        `could not be reached (${error instanceof DOMException ? "no answer in time" : (codeOf(error) ?? messageOf(error))})`,
      );
    }
  }

  const embedder: Embedder = {
    model,
    async embed(texts, timeoutMs) {
      const { statusCode, text } = await post(texts, timeoutMs);
      // Its reason is left out, since some providers quote the key that they refuse.
      if (statusCode !== 200) throw failed(`answered ${statusCode}`);
      const vectors = vectorsIn(text);
      if (vectors.length !== texts.length || vectors.some(({ length }) => length !== vectors[0]?.length)) {
        throw failed("did not answer with one vector for each text");
      }
      return vectors;
    },
  };
  return { embedder, close: async () => (await dispatcher)?.destroy() };
}

function vectorsIn(reply: string): number[][] {
  try {
    const { data } = replySchema.parse(JSON.parse(reply));
    return data.sort((one, other) => one.index - other.index).map(({ embedding }) => embedding);
  } catch {
    return [];
  }
}

function endpointOf(model: string, settings: Settings) {
  const { provider, id: name } = splitModel(model);
  const at = (base: string) => `${versioned(base)}/embeddings`;
  const {
    OPENAI_API_KEY,
    OPENAI_BASE_URL = "https://api.openai.com/v1",
    HANGAR_MODEL_URL,
    HANGAR_MODEL_KEY,
  } = settings;
  if (provider === "openai" && name && OPENAI_API_KEY) {
    return { name, url: at(OPENAI_BASE_URL), key: OPENAI_API_KEY, hint: "HANGAR_EMBEDDING_MODEL and OPENAI_API_KEY" };
  }
  if (provider === "custom" && name && HANGAR_MODEL_URL) {
    return {
      name,
      url: at(HANGAR_MODEL_URL),
      key: HANGAR_MODEL_KEY,
      hint: "HANGAR_EMBEDDING_MODEL and HANGAR_MODEL_URL",
    };
  }
  throw new SetupError(
    `HANGAR_EMBEDDING_MODEL: "${model}" must be openai/<name> with OPENAI_API_KEY set, or custom/<name> with HANGAR_MODEL_URL set.`,
  );
}
