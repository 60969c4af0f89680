import type { Command } from "commander";
import { type AgentChoices, awaitAgent, newAgentOptions, settingsFor, withOptions } from "./new-agent.ts";
import { during, note, printable, show, write } from "./output.ts";
import { patientFetch, type Remote, remoteCommand, withAgent } from "./remote.ts";
import { type SaveOptions, save } from "./save.ts";

/** As the `timeout` command exits. */
const TIMED_OUT = 124;

export function addWorkspaceCommands(program: Command): void {
  remoteCommand(program, "exec <agent> <command>", "run a bash command in an agent's sandbox, and exit with its code")
    .option("--timeout <seconds>", "when to kill it", "600")
    .action(
      withAgent(async (hangar, agentId, command: string, { json, timeout }: Remote & { timeout: string }) => {
        for await (const event of hangar.workspace.stream(agentId, { command, timeoutSeconds: Number(timeout) })) {
          if (json) console.log(JSON.stringify(event));
          else if (event.type === "stdout") write(event.text);
          else if (event.type === "stderr") process.stderr.write(printable(event.text));
          if (event.type !== "exit") continue;
          if (event.timedOut) note(`hangar: The command took more than ${timeout} s.`);
          process.exitCode = event.exitCode ?? TIMED_OUT;
        }
      }),
    );

  remoteCommand(program, "diff <agent>", "print what an agent has changed in its repository").action(
    withAgent(async (hangar, agentId, options: Remote) => {
      const diff = await during("Reading the changes", hangar.workspace.diff(agentId));
      show(options, diff, diff.files.map(({ patch }) => patch ?? "").join(""));
      if (diff.truncated) note("hangar: The diff is too large, so some of it is left out.");
    }),
  );

  remoteCommand(program, "push <agent> <branch>", "push an agent's commits to a branch")
    .option("-m, --message <text>", "first commit every change, with this message")
    .option("--pull-request <title>", "also open a pull request, on GitHub or GitLab")
    .option("--force", "replace what the branch holds")
    .action(
      withAgent(
        async (
          { workspace },
          agentId,
          branch: string,
          options: Remote & { message?: string; pullRequest?: string; force?: boolean },
        ) => {
          const { message, pullRequest: title, force } = options;
          if (message !== undefined) await during("Committing", workspace.commit(agentId, { message }));
          const pushed = await during<{ commit: string; url?: string }>(
            `Pushing to ${branch}`,
            title === undefined
              ? workspace.push(agentId, { branch, force })
              : workspace.openPullRequest(agentId, { branch, force, title }),
          );
          show(options, pushed, pushed.url ?? `Pushed ${pushed.commit} to ${branch}.`);
        },
        patientFetch,
      ),
    );

  const fork = remoteCommand(
    program,
    "fork <agent> [name]",
    "copy an agent with its files and sessions, and print the new id",
  );
  fork.option("--no-sessions", "leave the sessions out");
  const overrides = newAgentOptions().map((option) => option.helpGroup("In place of what the agent has:"));
  withOptions(fork, overrides).action(
    withAgent(
      async (hangar, agentId, name: string | undefined, options: Remote & AgentChoices & { sessions: boolean }) => {
        const body = { name, sessions: options.sessions, ...settingsFor(options) };
        const copy = await awaitAgent(hangar, "Copying", hangar.workspace.fork(agentId, body));
        show(options, copy, copy.agentId);
      },
      patientFetch,
    ),
  );

  remoteCommand(program, "archive <agent>", "download an agent's workspace as a .tar.gz")
    .option("-o, --output <file>", "where to write it, or - for stdout (default: its id, in this folder)")
    .option("--force", "replace a file that is there")
    .action(
      withAgent((hangar, agentId, options: SaveOptions) =>
        save(`${agentId}.tar.gz`, () => hangar.workspace.archive(agentId), options),
      ),
    );
}
