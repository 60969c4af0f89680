import type { Agents } from "../agents/agents.ts";
import type { Outbound } from "../platform/outbound.ts";
import type { Platform } from "../platform/platform.ts";
import { createCommands } from "./commands.ts";
import { createGit } from "./git/git.ts";
import { createRemote } from "./git/remote.ts";
import { createPreparer } from "./prepare.ts";
import { createPreviews } from "./previews/previews.ts";

export type Workspace = ReturnType<typeof createWorkspace>;

interface Parts extends Pick<Platform, "db" | "vault" | "log" | "settings" | "addresses" | "publicUrl"> {
  agents: Agents;
  outbound: Outbound;
}

/** What can be done in an agent's sandbox without its model. */
export function createWorkspace({ db, vault, log, settings, addresses, publicUrl, agents, outbound }: Parts) {
  const commands = createCommands({ db, agents });
  const remote = createRemote({ db, vault, addresses });
  const { open, close, ...previews } = createPreviews({ db, vault, log, settings, publicUrl, agents });
  agents.takeOn("prepare", createPreparer({ db, settings, runtime: agents.runtime }));

  return {
    exec: commands.exec,
    terminal: commands.terminal,
    git: createGit({ db, vault, outbound, commands, remote }),
    previews,
    serveRepository: remote.serve,
    open,
    close,
  };
}
