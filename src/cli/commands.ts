import type { Command } from "commander";
import { addAgentCommands } from "./agents.ts";
import { addFileCommands } from "./files.ts";
import { addImportCommands } from "./import.ts";
import { addOrganizationCommands } from "./organization.ts";
import { addRunCommand } from "./run.ts";
import { addRunsCommands } from "./runs.ts";
import { addSecretCommands } from "./secrets.ts";
import { addSessionCommands } from "./sessions.ts";
import { addWorkspaceCommands } from "./workspace.ts";

/** The commands that use nothing but the HTTP API. */
export function addRemoteCommands(program: Command): void {
  addRunCommand(program);
  addAgentCommands(program);
  addRunsCommands(program);
  addSessionCommands(program);
  addWorkspaceCommands(program);
  addFileCommands(program);
  addSecretCommands(program);
  addOrganizationCommands(program);
  addImportCommands(program);
}
