import type { Tokens } from "../../runs/usage.ts";

/** Parsed JSON of a shape that nobody has checked. */
export type Json = Record<string, unknown>;

/** What one event of a streamed reply tells the meter. */
export interface Reading {
  tokens?: Partial<Tokens> | undefined;
  /** The model has said all that it will. A stream that ends without this was cut. */
  complete?: boolean;
  /** The counts are final. */
  settled?: boolean;
}

/** The little that the gateway must know of a provider's API. The rest passes through untouched. */
export interface Dialect {
  path: string;
  /** The agent's headers that the provider needs to see. */
  forwarded: string[];
  credentials(key: string): Record<string, string>;
  /** Fields to force, so that every reply can be metered. */
  required: Json;
  read(event: Json): Reading;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export const objectOf = (value: unknown): Json => (typeof value === "object" && value !== null ? (value as Json) : {});
const count = (value: unknown) => (Number.isSafeInteger(value) && Number(value) > 0 ? Number(value) : 0);
const bearer = (key: string) => ({ authorization: `Bearer ${key}` });

/** OpenAI's totals include their cached and reasoning tokens. */
function openAiTokens(usage: unknown, input: string, output: string): Tokens | undefined {
  if (!usage) return undefined;
  const totals = objectOf(usage);
  const details = objectOf(totals[`${input}_details`]);
  const [cacheRead, cacheWrite] = [count(details.cached_tokens), count(details.cache_write_tokens)];
  const reasoning = count(objectOf(totals[`${output}_details`]).reasoning_tokens);
  return {
    input: count(count(totals[input]) - cacheRead - cacheWrite),
    output: count(count(totals[output]) - reasoning),
    reasoning,
    cacheRead,
    cacheWrite,
  };
}

/** Anthropic's counts are cumulative, and a later event may leave some out. */
function anthropicTokens(usage: unknown): Partial<Tokens> {
  const names = {
    input: "input_tokens",
    output: "output_tokens",
    cacheRead: "cache_read_input_tokens",
    cacheWrite: "cache_creation_input_tokens",
  };
  const counts = Object.entries(names).map(([ours, theirs]) => [ours, count(objectOf(usage)[theirs])]);
  return Object.fromEntries(counts.filter(([, tokens]) => tokens));
}

export const chatCompletions: Dialect = {
  path: "/chat/completions",
  forwarded: [],
  credentials: bearer,
  required: { stream: true, stream_options: { include_usage: true } },
  read: ({ usage, choices, error }) => ({
    tokens: openAiTokens(usage, "prompt_tokens", "completion_tokens"),
    complete: Boolean(error) || (Array.isArray(choices) && choices.some((choice) => objectOf(choice).finish_reason)),
  }),
};

export const responses: Dialect = {
  path: "/responses",
  forwarded: [],
  credentials: bearer,
  // In the background, a response would go on, and be charged, after its stream was closed.
  required: { stream: true, background: undefined },
  read({ type, response }) {
    const complete = ["response.completed", "response.incomplete", "response.failed", "error"].includes(String(type));
    return {
      tokens: openAiTokens(objectOf(response).usage, "input_tokens", "output_tokens"),
      complete,
      settled: complete,
    };
  },
};

export const anthropicMessages: Dialect = {
  path: "/messages",
  forwarded: ["anthropic-version", "anthropic-beta"],
  credentials: (key) => ({ "x-api-key": key }),
  required: { stream: true },
  read({ type, message, usage }) {
    const complete = type === "message_stop" || type === "error";
    return { tokens: anthropicTokens(usage ?? objectOf(message).usage), complete, settled: complete };
  },
};

/** By the SDK package that OpenCode's catalog names for a model. Models of other packages are not offered. */
export const DIALECTS: Record<string, Dialect> = {
  "@ai-sdk/anthropic": anthropicMessages,
  "@ai-sdk/openai": responses,
  "@ai-sdk/openai-compatible": chatCompletions,
};

export const toolNameOf = (tool: unknown) => objectOf(objectOf(tool).function).name ?? objectOf(tool).name;
