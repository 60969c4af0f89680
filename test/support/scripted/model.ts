import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { HarnessSetup } from "../../../src/programs/supervisor/harness.ts";
import type { Run } from "../../../src/programs/supervisor/runner.ts";
import type { TextPart, Transcript } from "../../../src/programs/supervisor/transcript.ts";
import { eventsOf, post } from "./http.ts";
import type { Tool } from "./tools.ts";

export type ToolCall = { id: string; type: "function"; function: { name: string; arguments: string } };
type Reply = { role: "assistant"; content: string; tool_calls?: ToolCall[] };
export type Message =
  | Reply
  | { role: "system" | "user"; content: string | object[] }
  | { role: "tool"; tool_call_id: string; content: string };

interface Delta {
  content?: string;
  reasoning_content?: string;
  tool_calls?: { index: number; id?: string; function: Partial<ToolCall["function"]> }[];
}

interface Call {
  /** The conversation's. */
  id: string;
  setup: HarnessSetup;
  run: Run;
  transcript: Transcript | undefined;
  messageId: string;
  messages: Message[];
  tools: Record<string, Tool>;
}

export const CONVERSATION_HEADER = "x-scripted-conversation";
const CHAT_PACKAGE = "@ai-sdk/openai-compatible";
const FIRST_DELAY_MS = 250;

/** A failure that a further try would only repeat. */
class Refused extends Error {}

/** Calls the model, again if that fails for a passing reason, and streams its words to the transcript. */
export async function nextReply(call: Call): Promise<Reply> {
  const { run, transcript } = call;
  const { signal } = run.stopped;
  let failingSince: number | undefined;
  for (let tries = 1; ; tries++) {
    let response: IncomingMessage | undefined;
    try {
      response = await send(call);
      return await read(response, call);
    } catch (error) {
      const cause = run.modelFault ?? (error as Error).message;
      if (signal.aborted || error instanceof Refused) throw new Error(cause);
      transcript?.discardUnfinished();
      failingSince ??= Date.now();
      const delay = Number(response?.headers["retry-after"]) * 1000 || FIRST_DELAY_MS * 2 ** (tries - 1);
      if (Date.now() + delay - failingSince > run.prompt.retrySeconds * 1000)
        throw new Error(`Gave up on the model after ${tries} ${tries === 1 ? "try" : "tries"}. ${cause}`);
      await sleep(delay, undefined, { signal });
    }
  }
}

function send({ id, setup, run, messages, tools }: Call): Promise<IncomingMessage> {
  const { models } = setup;
  const model = run.prompt.chosenModel ?? setup.model;
  if ((model.definition?.provider.npm ?? CHAT_PACKAGE) !== CHAT_PACKAGE)
    throw new Refused(`The scripted harness cannot call ${model.provider}/${model.id}. Give this test OpenCode.`);
  const offered = Object.entries(tools).map(([name, { description, parameters }]) => ({
    type: "function",
    function: { name, description, parameters },
  }));
  const body = { model: model.definition?.id ?? model.id, messages, tools: offered, tool_choice: "auto", stream: true };
  const headers = { authorization: `Bearer ${models.key}`, [CONVERSATION_HEADER]: id };
  return post(`${models.url}/chat/completions`, headers, body, run.stopped.signal);
}

async function read(response: IncomingMessage, { transcript, messageId }: Call): Promise<Reply> {
  const status = Number(response.statusCode);
  if (status !== 200) throw new (status === 429 || status >= 500 ? Error : Refused)(await text(response));

  const texts = new Map<TextPart["type"], TextPart>();
  const calls: ToolCall[] = [];

  function write(type: TextPart["type"], words: string) {
    const part = texts.get(type) ?? { id: randomUUID(), type, text: "" };
    if (!texts.has(type)) transcript?.beginText(messageId, part);
    texts.set(type, { ...part, text: part.text + words });
    transcript?.delta(part.id, words);
  }

  for await (const { choices, error } of eventsOf<{ choices?: { delta?: Delta }[]; error?: Error }>(response)) {
    if (error) throw new Refused(error.message);
    const { content, reasoning_content, tool_calls = [] } = choices?.[0]?.delta ?? {};
    if (reasoning_content) write("reasoning", reasoning_content);
    if (content) write("text", content);
    for (const { index, id = "", function: piece } of tool_calls) {
      calls[index] ??= { id, type: "function", function: { name: piece.name ?? "", arguments: "" } };
      calls[index].function.arguments += piece.arguments ?? "";
    }
  }

  for (const part of texts.values()) transcript?.endText(messageId, part);
  return { role: "assistant", content: texts.get("text")?.text ?? "", ...(calls.length > 0 && { tool_calls: calls }) };
}
