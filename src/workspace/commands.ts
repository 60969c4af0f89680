import { z } from "zod";
import type { Actor } from "../accounts/access.ts";
import { audit } from "../accounts/audit.ts";
import type { Agents } from "../agents/agents.ts";
import { workspacePath } from "../agents/files.ts";
import type { Agent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import type { ProcessRequest, TerminalSize } from "../sandbox/link/processes.ts";
import { type Process, startProcess, within } from "./processes.ts";
import { createQuota } from "./quota.ts";

export type Commands = ReturnType<typeof createCommands>;
type Reader<Result> = (process: Process) => Promise<Result>;

export interface Command {
  command: string;
  cwd?: string | undefined;
  stdin?: string | undefined;
  timeoutSeconds: number;
}

const MAX_PROCESSES = 32;
/** Linux takes 128 kB in one argument. */
const MAX_COMMAND_BYTES = 100_000;

export const commandSchema = z
  .string()
  .refine((text) => text.trim() !== "" && !text.includes("\0"), "expected a command, without NUL")
  .refine((text) => Buffer.byteLength(text) <= MAX_COMMAND_BYTES, `expected at most ${MAX_COMMAND_BYTES} bytes`);

/** Processes in an agent's sandbox. The agent stays awake for as long as one is being read. */
export function createCommands({ db, agents }: { db: Database; agents: Pick<Agents, "use" | "hold"> }) {
  const takePlace = createQuota(MAX_PROCESSES, "commands and terminals");

  async function run<Result>(
    agent: Agent,
    request: ProcessRequest,
    ms: number,
    read: Reader<Result>,
    gone?: AbortSignal,
  ) {
    const leave = takePlace(agent.id);
    return agents
      .use(agent, (connection) =>
        within(ms, gone, async (signal) => read(await startProcess(connection, request, signal))),
      )
      .finally(leave);
  }

  return {
    run,

    async exec<Result>(actor: Actor, agent: Agent, command: Command, gone: AbortSignal, read: Reader<Result>) {
      const request = { script: command.command, cwd: workspacePath(command.cwd ?? ""), stdin: command.stdin };
      // Without the command, which may hold a secret.
      await audit(db, actor, "agent.exec", agent.id, { name: agent.name });
      return run(agent, request, command.timeoutSeconds * 1000, read, gone);
    },

    /** A shell that lives until it exits or `gone` fires. */
    async terminal(actor: Actor, agent: Agent, terminal: TerminalSize, gone: AbortSignal, read: Reader<void>) {
      const releases = [takePlace(agent.id), agents.hold(agent.id)];
      try {
        await audit(db, actor, "agent.terminal", agent.id, { name: agent.name });
        const request = { script: "exec bash", terminal };
        await read(await agents.use(agent, (connection) => startProcess(connection, request, gone)));
      } finally {
        for (const release of releases) release();
      }
    },
  };
}
