import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import type { Actor } from "../accounts/access.ts";
import type { Agents } from "../agents/agents.ts";
import type { NewAgent } from "../agents/lifecycle.ts";
import type { Repository } from "../agents/options.ts";
import type { Agent } from "../agents/store.ts";
import type { Database } from "../platform/database.ts";
import { invalid } from "../platform/errors.ts";
import { copySessions } from "../runs/copies.ts";

type Parts = { agents: Agents };

export interface Fork {
  agent: NewAgent & { id: string };
  /** A snapshot is a fork that is not started. */
  stopped: boolean;
  sessions: boolean;
  /** Whether the agent's setup command is a new one, which has yet to run on these files. */
  runsSetup: boolean;
}

/** Two blocks of zeros are a tar archive with nothing in it. */
const EMPTY_ARCHIVE = Buffer.alloc(1024);

/** A new agent with the files of `source`, and perhaps its sessions. */
export async function fork(
  { agents }: Parts,
  actor: Actor,
  source: Agent,
  { agent, stopped, sessions, runsSetup }: Fork,
): Promise<Agent> {
  if (source.pending || source.status === "PROVISIONING")
    throw invalid("invalid_status", "This agent's workspace is not ready to be copied. Wait until it is RUNNING.");
  // Checked again when the agent is stored. This spares the copy.
  if (!stopped) await agents.requireRoom(actor.organizationId);

  const { baseBranch } = source;
  const setup = runsSetup ? "setup" : null;
  const pending = isSameCheckout(source.options.repository, agent.options.repository) ? setup : "clone";
  const began = Date.now();
  async function store(tx: Database) {
    if (sessions) await copySessions(tx, source.id, agent.id, began);
  }
  return agents.withCopyOf(source, { sessions }, (sandboxId) =>
    agents.create(actor, {
      ...agent,
      options: { ...agent.options, forkOf: source.id },
      copy: { sandboxId, baseBranch, pending, stopped, store },
    }),
  );
}

const isSameCheckout = (one?: Repository, other?: Repository) => one?.url === other?.url && one?.ref === other?.ref;

/** The workspace as a .tar.gz. It needs no running sandbox, and wakes none. */
export async function archive({ agents }: Parts, { sandboxId }: Agent): Promise<Readable> {
  const tar = await agents.runtime.exportFolder(sandboxId, "workspace");
  return pipeline(tar ?? Readable.from([EMPTY_ARCHIVE]), createGzip({ level: 1 }), () => {});
}
