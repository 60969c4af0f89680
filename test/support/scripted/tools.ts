import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { places } from "../../../src/programs/supervisor/places.ts";
import type { Answer, AskRequest, Question } from "../../../src/sandbox/link/protocol.ts";

export interface ToolContext {
  environment: NodeJS.ProcessEnv;
  signal: AbortSignal;
  ask(request: AskRequest): Promise<Answer>;
  /** Shows the output so far. */
  progress(output: string): void;
  /** Has a sub-agent work on a prompt, and returns its last words. */
  delegate(prompt: string): Promise<string>;
}

type Result = { output: string; title?: string; diff?: string };

export interface Tool {
  description: string;
  parameters: object;
  use(input: object, context: ToolContext): Promise<Result>;
}

const MAX_OUTPUT = 50 * 1024;

function tool<Field extends string>(
  description: string,
  fields: Field[],
  use: (input: Record<Field, string>, context: ToolContext) => Promise<Result>,
): Tool {
  const properties = Object.fromEntries(fields.map((name) => [name, { type: "string" }]));
  return { description, parameters: { type: "object", properties, required: fields }, use };
}

/** They take the input that OpenCode's take, so that one script serves both. */
export const OWN_TOOLS: Record<string, Tool> = {
  bash: tool("Runs a shell command.", ["command"], async ({ command }, context) => {
    const patterns = command.split(/&&|\|\||[;|\n]/).flatMap((part) => part.trim() || []);
    const always = patterns.map((part) => `${part.split(" ")[0]} *`);
    await permit(context, { permission: "bash", patterns, always, metadata: { command } });
    return { title: command, output: await runInBash(command, [], context) };
  }),

  read: tool("Reads a file or lists a folder.", ["filePath"], async ({ filePath }, context) => {
    const { path, title } = locate(filePath);
    await permit(context, { permission: "read", patterns: [title] });
    if (statSync(path).isDirectory())
      return { title, output: `<entries>\n${readdirSync(path).join("\n")}\n</entries>` };
    const lines = linesOf(readFileSync(path, "utf8"));
    return { title, output: lines.map((line, index) => `${index + 1}: ${line}`).join("\n") };
  }),

  write: tool("Writes a file.", ["filePath", "content"], async ({ filePath, content }, context) => {
    const { title } = await change(filePath, () => content, context);
    return { title, output: "Wrote the file." };
  }),

  edit: tool("Replaces text in a file.", ["filePath", "oldString", "newString"], (input, context) => {
    function replace(before: string) {
      if (!before.includes(input.oldString)) throw new Error("Could not find oldString in the file.");
      return before.replace(input.oldString, () => input.newString);
    }
    return change(input.filePath, replace, context);
  }),

  webfetch: tool("Fetches a URL.", ["url"], async ({ url }, context) => {
    await permit(context, { permission: "webfetch", patterns: [url] });
    return { title: url, output: await runInBash('curl -sSL -- "$1"', [url], context) };
  }),

  task: tool("Has a sub-agent do something.", ["description", "subagent_type", "prompt"], async (input, context) => {
    await permit(context, { permission: "task", patterns: [input.subagent_type] });
    return { title: input.description, output: await context.delegate(input.prompt) };
  }),

  question: {
    description: "Asks the user.",
    parameters: { type: "object", properties: { questions: { type: "array", items: { type: "object" } } } },
    async use(input: { questions: (Question & { multiple?: boolean })[] }, { ask }) {
      const questions = input.questions.map(({ multiple = false, ...rest }) => ({ ...rest, multiSelect: multiple }));
      const answer = await ask({ kind: "question", questions });
      if (answer.kind !== "question" || !answer.answers) throw new Error("The user dismissed this question.");
      const pairs = answer.answers.map((labels, index) => `"${questions[index]?.question}"="${labels.join(", ")}"`);
      return { output: `The user has answered: ${pairs.join(", ")}.` };
    },
  },
};

type Permission = { permission: string; patterns: string[]; always?: string[]; metadata?: Record<string, unknown> };

async function permit({ ask }: ToolContext, request: Permission) {
  const answer = await ask({ kind: "permission", always: ["*"], metadata: {}, ...request });
  if (answer.kind === "permission" && !answer.allow)
    throw new Error(`The user rejected permission to use this tool call. ${answer.message ?? ""}`.trim());
}

function locate(filePath: string) {
  const path = resolve(places.workspace, filePath);
  return { path, title: relative(places.workspace, path) };
}

async function change(filePath: string, rewrite: (before: string) => string, context: ToolContext): Promise<Result> {
  const { path, title } = locate(filePath);
  const before = existsSync(path) ? readFileSync(path, "utf8") : "";
  const after = rewrite(before);
  const diff = diffOf(path, linesOf(before), linesOf(after));
  await permit(context, { permission: "edit", patterns: [title], metadata: { filepath: path, diff } });
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, after);
  return { title, diff, output: "Edited the file." };
}

const linesOf = (text: string) => (text === "" ? [] : text.replace(/\n$/, "").split("\n"));

/** One hunk, from the first line that differs to the last. */
function diffOf(path: string, before: string[], after: string[]): string {
  let start = 0;
  while (start < before.length && before[start] === after[start]) start++;
  const [removed, added] = [before.slice(start), after.slice(start)];
  while (removed.length > 0 && removed.at(-1) === added.at(-1)) for (const lines of [removed, added]) lines.pop();
  const head = [`--- ${path}`, `+++ ${path}`, `@@ -${start + 1},${removed.length} +${start + 1},${added.length} @@`];
  return [...head, ...removed.map((line) => `-${line}`), ...added.map((line) => `+${line}`), ""].join("\n");
}

async function runInBash(script: string, args: string[], { environment, signal, progress }: ToolContext) {
  const child = spawn("bash", ["-c", script, "bash", ...args], {
    cwd: places.workspace,
    env: environment,
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  for (const pipe of [child.stdout, child.stderr]) {
    pipe.setEncoding("utf8").on("data", (text) => {
      output = (output + text).slice(-MAX_OUTPUT);
      progress(output);
    });
  }
  function kill() {
    try {
      process.kill(-Number(child.pid), "SIGKILL");
    } catch {
      // The group has ended already.
    }
  }
  signal.addEventListener("abort", kill);
  await once(child, "close", { signal }).finally(() => signal.removeEventListener("abort", kill));
  return output || "(no output)";
}
