import { basename } from "node:path";
import type { Client, NewMessage } from "../client/index.ts";
import { SetupError } from "../platform/errors.ts";
import { createAsking } from "./asking.ts";
import { readInput, readStdin } from "./input.ts";
import { type MessageChoices, messageFields } from "./message-options.ts";
import { type AgentChoices, createAgent } from "./new-agent.ts";
import { during, note, write } from "./output.ts";
import { agentIdOf, connect, type Remote } from "./remote.ts";
import { createTranscript } from "./transcript.ts";

interface Options extends Remote, AgentChoices, MessageChoices {
  name?: string;
  session?: string;
  continue?: boolean;
  file?: string[];
  yes?: boolean;
  rm?: boolean;
}

const EXIT_CODES = { succeeded: 0, failed: 1, aborted: 2 };
const INTERRUPTED = 130;

/** Returns the exit code. */
export async function runPrompt(prompt: string, options: Options): Promise<number> {
  const hangar = connect(options);
  if (options.agent === undefined && (options.session || options.continue)) {
    throw new SetupError("A new agent has no session to go on in. Name one with --agent.");
  }
  if (options.steer && !options.session && !options.continue) {
    throw new SetupError("--steer needs a session. Add --continue or --session.");
  }
  const text = prompt === "-" ? await readStdin() : prompt;
  if (!text.trim()) throw new SetupError("The prompt is empty.");
  const files = await readFiles(options.file ?? []);
  const fields = await messageFields(options);

  const interrupted = interruption();
  const agentId =
    options.agent === undefined
      ? (await createAgent(hangar, options.name ?? nameFor(text), options)).agentId
      : await agentIdOf(hangar, options.agent);
  try {
    const uploaded: string[] = [];
    for (const [name, bytes] of files) {
      uploaded.push((await during(`Uploading ${name}`, hangar.files.upload(agentId, name, bytes))).path);
    }
    const message = uploaded.length > 0 ? `${text}\n\nAttached: ${uploaded.join(", ")}` : text;
    return interrupted.aborted
      ? INTERRUPTED
      : await converse(hangar, agentId, { ...fields, message }, options, interrupted);
  } finally {
    if (options.rm) await during("Deleting the agent", hangar.agents.delete(agentId));
    else if (options.agent === undefined) note(`To go on: hangar run --agent ${agentId} --continue "…"`);
  }
}

async function converse(
  hangar: Client,
  agentId: string,
  message: NewMessage,
  options: Options,
  interrupted: AbortSignal,
) {
  const sessionId = options.continue ? (await hangar.agents.get(agentId)).sessions.at(-1)?.id : options.session;
  const transcript = createTranscript({ wordsToStderr: options.schema !== undefined });
  const { close, ...handlers } = createAsking(options, transcript.endLine);
  try {
    const run = await hangar.runs.start(agentId, { ...message, sessionId }, handlers);
    const abort = () => run.abort().catch((error) => note(`hangar: The run could not be aborted. ${error.message}`));
    if (interrupted.aborted) await abort();
    else interrupted.addEventListener("abort", abort);

    for await (const event of run) options.json ? console.log(JSON.stringify(event)) : transcript.print(event);
    const result = await run.result();
    if (options.json) console.log(JSON.stringify({ agentId, ...result }));
    else if (options.schema && result.status === "succeeded") write(`${JSON.stringify(result.result, null, 2)}\n`);
    // The run has its result, so a failure to read these must not change the exit code.
    const { consents = [] } = await hangar.runs.get(agentId, run.runId).catch(() => ({ consents: [] }));
    for (const { idpName, url } of consents) note(`hangar: Connect ${idpName}, then send the message again: ${url}`);
    if (result.status === "failed") note(`hangar: The run failed. ${result.error}`);
    if (result.status === "aborted") note("hangar: The run was aborted.");
    return interrupted.aborted ? INTERRUPTED : EXIT_CODES[result.status];
  } finally {
    close();
  }
}

/** Before anything is made, so that a wrong path leaves no agent behind. */
async function readFiles(paths: string[]): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  for (const path of paths) {
    const name = basename(path);
    if (files.has(name)) throw new SetupError(`Two files are named ${name}, and one would replace the other.`);
    files.set(name, await readInput(path));
  }
  return files;
}

const nameFor = (prompt: string) => [...prompt.trim().slice(0, 200).replace(/\s+/g, " ")].slice(0, 40).join("");

/** The first Ctrl-C ends the work in good order, and a later one leaves at once. Under npx, each arrives twice. */
function interruption(): AbortSignal {
  const interrupted = new AbortController();
  let first: number | undefined;
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, () => {
      if (Date.now() - (first ??= Date.now()) > 500) process.exit(INTERRUPTED);
      interrupted.abort();
    });
  }
  return interrupted.signal;
}
