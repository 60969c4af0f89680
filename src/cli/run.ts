import { type Command, Option } from "commander";
import { messageOptions } from "./message-options.ts";
import { newAgentOptions, withOptions } from "./new-agent.ts";
import { remoteCommand } from "./remote.ts";
import { runPrompt } from "./run-prompt.ts";

const HELP = `
The agent's words go to stdout, and all else to stderr. Approvals are read from stdin, and refused once it has ended.
Ctrl-C aborts the run. The exit code is 0 if the run succeeded, 1 if it failed, 2 if it was aborted, and 130 after Ctrl-C.

Examples:
  hangar run "Write a script that renames photos by date"
  hangar run --agent fixer --continue "Now add a test"
  hangar run --agent fixer --schema bugs.json "List the bugs"
  hangar run --rm --yes - < task.md`;

export function addRunCommand(program: Command): void {
  const command = remoteCommand(
    program,
    "run",
    "give an agent a prompt, and follow its work",
    "print each event as a line of JSON, and last the result",
  )
    .argument("<prompt...>", "the message, or - to read it from stdin")
    .option("-a, --agent <agent>", "an agent's id or name, or an app's slug (default: a new agent)")
    .addOption(new Option("-c, --continue", "go on in the agent's newest session").conflicts("session"))
    .option("--session <id>", "go on in this session")
    .option("-f, --file <path>", "upload this file first; may be repeated", (path, all: string[] = []) => [
      ...all,
      path,
    ])
    .option("-y, --yes", "approve every request, and decline every question")
    .addHelpText("after", HELP)
    .action(async (words: string[], options) => {
      process.exitCode = await runPrompt(words.join(" "), options);
    });

  const forNewAgent = [
    new Option("--name <name>", "its name (default: the prompt's first words)"),
    ...newAgentOptions(),
    new Option("--rm", "delete it afterwards"),
  ];
  for (const option of forNewAgent) {
    if (option.long === "--model") option.description = "a new agent's model, or with --agent the model for this run";
    else option.conflicts("agent").helpGroup("For a new agent:");
  }
  withOptions(command, [...messageOptions(), ...forNewAgent]);
}
