import { randomUUID } from "node:crypto";
import type { Harness, HarnessOptions, HarnessSetup } from "../../../src/programs/supervisor/harness.ts";
import type { Run } from "../../../src/programs/supervisor/runner.ts";
import type { ToolPart, Transcript } from "../../../src/programs/supervisor/transcript.ts";
import { servedTools } from "./gateway-tools.ts";
import { CONVERSATION_HEADER, type Message, nextReply, type ToolCall } from "./model.ts";
import { deleteSession, loadSession, saveSession } from "./sessions.ts";
import { OWN_TOOLS, type Tool, type ToolContext } from "./tools.ts";

/** One conversation within a run: the session's own, or a sub-agent's, which has no transcript. */
interface Conversation {
  run: Run;
  history: Message[];
  tools: Record<string, Tool>;
  transcript?: Transcript;
}

const SCRIPTED_PROMPT = "You are the scripted harness of Hangar's tests.";

/**
 * A harness for tests, which starts at once: a plain loop of model calls and tools inside the supervisor's own process.
 * It speaks only to OpenAI-style chat servers, and never shortens its context.
 */
export function startScripted({ environment, asks }: HarnessOptions): Harness {
  const conversations = new Map<string, Conversation & { steering: Message[] }>();
  let setup: HarnessSetup;

  async function converse(conversation: Conversation): Promise<string> {
    const [id, steering] = [randomUUID(), []];
    conversations.set(id, { ...conversation, steering });
    return loop(id, conversation, steering).finally(() => conversations.delete(id));
  }

  async function loop(id: string, conversation: Conversation, steering: Message[]): Promise<string> {
    const { run, history, tools, transcript } = conversation;
    const system: Message = { role: "system", content: `${SCRIPTED_PROMPT}\n${setup.hiddenPrompt}` };
    for (;;) {
      run.stopped.signal.throwIfAborted();
      const messageId = randomUUID();
      const reply = await nextReply({ id, setup, run, transcript, messageId, tools, messages: [system, ...history] });
      const results = await Promise.all((reply.tool_calls ?? []).map((call) => use(call, messageId, conversation)));
      const toAnswer = [...results, ...steering.splice(0)];
      history.push(reply, ...toAnswer);
      if (toAnswer.length === 0) return reply.content;
    }
  }

  async function use(call: ToolCall, messageId: string, conversation: Conversation): Promise<Message> {
    const { name, arguments: json } = call.function;
    const part: ToolPart = {
      id: randomUUID(),
      type: "tool",
      tool: name,
      status: "running",
      title: "",
      input: {},
      output: "",
    };
    const show = (change: Partial<ToolPart>) => conversation.transcript?.tool(messageId, { ...part, ...change });
    let ending: Partial<ToolPart>;
    try {
      const tool = conversation.tools[name];
      if (!tool) throw new Error(`The model tried to call the unavailable tool '${name}'.`);
      part.input = JSON.parse(json || "{}");
      show({});
      const context = contextFor(conversation, (output) => show({ output }));
      ending = { status: "completed", ...(await tool.use(part.input, context)) };
    } catch (error) {
      ending = { status: "failed", output: error instanceof Error ? error.message : String(error) };
    }
    show(ending);
    return { role: "tool", tool_call_id: call.id, content: ending.output ?? "" };
  }

  function contextFor({ run, tools }: Conversation, progress: ToolContext["progress"]): ToolContext {
    const { signal } = run.stopped;
    const { task: _, question: __, ...forSubAgents } = tools;
    return {
      environment,
      signal,
      progress,
      delegate: (content) => converse({ run, tools: forSubAgents, history: [{ role: "user", content }] }),
      ask: (request) =>
        new Promise((resolve, reject) => {
          const askId = randomUUID();
          signal.addEventListener("abort", () => reject(signal.reason));
          asks.raise(run, askId, request, async (answer) => {
            asks.closed(askId, false);
            resolve(answer);
          });
        }),
    };
  }

  async function prompt(run: Run): Promise<undefined> {
    const { sessionId, context, text } = run.prompt;
    const tools = { ...OWN_TOOLS, ...(setup.tools && (await servedTools(setup.tools, run.stopped.signal))) };
    const parts = [
      ...(context ? [{ type: "text", text: context }] : []),
      ...run.pictures.map(({ url }) => ({ type: "image_url", image_url: { url } })),
      { type: "text", text },
    ];
    const content = parts.length > 1 ? parts : text;
    const history: Message[] = [...loadSession(sessionId), { role: "user", content }];
    try {
      await converse({ run, history, tools, transcript: run.transcript });
    } finally {
      saveSession(sessionId, history);
    }
  }

  return {
    pid: undefined,
    privateVariables: [],
    prompt,
    forget: async (sessionId) => deleteSession(sessionId),
    bind: async (given) => void (setup = given),
    async callerOf(headers) {
      const session = String(headers[CONVERSATION_HEADER]);
      const { run, transcript, steering } = conversations.get(session) ?? {};
      const steer = async (content: string) => void steering?.push({ role: "user", content });
      return run && { run, session, steer, role: () => (transcript ? "agent" : "sub-agent") };
    },
    // It has nothing to load and no process of its own. Its commands end with their runs.
    async checkHealth() {},
    async warmUp() {},
    async stop() {},
    kill() {
      for (const { run } of conversations.values()) run.stopped.abort("The agent's sandbox was shut down.");
    },
  };
}
