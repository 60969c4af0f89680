import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import type { Actor } from "../accounts/access.ts";
import type { Agents } from "../agents/agents.ts";
import { hiddenPromptOf } from "../agents/binding.ts";
import { type Agent, loadAgent } from "../agents/store.ts";
import { invalid } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import { copySessions } from "../runs/copies.ts";

type Parts = Pick<Platform, "db" | "vault"> & { agents: Agents };

export interface Fork {
  id: string;
  name?: string | undefined;
  /** A snapshot is a fork that is not started. */
  stopped: boolean;
}

/** Two blocks of zeros are a tar archive with nothing in it. */
const EMPTY_ARCHIVE = Buffer.alloc(1024);

/** A new agent with the files, sessions and settings of `source`. Repeating it with the same id returns that agent. */
export async function fork(
  { db, vault, agents }: Parts,
  actor: Actor,
  source: Agent,
  { id, name, stopped }: Fork,
): Promise<Agent> {
  const existing = await loadAgent(db, id);
  if (existing) return existing;
  if (source.pending || source.status === "PROVISIONING")
    throw invalid("invalid_status", "This agent's workspace is not ready to be copied. Wait until it is RUNNING.");
  // Checked again when the agent is stored. This spares the copy.
  if (!stopped) await agents.requireRoom(actor.organizationId);

  const { model, scopeId, baseBranch } = source;
  const hiddenPrompt = await hiddenPromptOf({ vault }, source);
  const began = Date.now();
  return agents.withCopyOf(source, (sandboxId) =>
    agents.create(actor, {
      id,
      name: name ?? source.name,
      model,
      scopeId,
      hiddenPrompt,
      options: { ...source.options, forkOf: source.id },
      copy: { sandboxId, baseBranch, stopped, store: (tx) => copySessions(tx, source.id, id, began) },
    }),
  );
}

/** The workspace as a .tar.gz. It needs no running sandbox, and wakes none. */
export async function archive({ agents }: Pick<Parts, "agents">, { sandboxId }: Agent): Promise<Readable> {
  const tar = await agents.runtime.exportFolder(sandboxId, "workspace");
  return pipeline(tar ?? Readable.from([EMPTY_ARCHIVE]), createGzip({ level: 1 }), () => {});
}
