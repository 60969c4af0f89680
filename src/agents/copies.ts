import { createTurns } from "../platform/concurrency.ts";
import type { Database } from "../platform/database.ts";
import { FOLDERS, type Runtime } from "../sandbox/runtime.ts";
import { whileFrozen } from "./frozen.ts";
import { newSandboxId } from "./pool.ts";
import type { Reconciler } from "./reconciler.ts";
import { type Agent, agentIdOfSandbox } from "./store.ts";
import { withoutSessions } from "./without-sessions.ts";

interface Parts {
  db: Database;
  runtime: Runtime;
  reconciler: Pick<Reconciler, "unborn" | "settleSoon">;
}

export function createCopier({ db, runtime, reconciler }: Parts) {
  const turns = createTurns();

  async function copyFolders(from: string, to: string, sessions: boolean) {
    for (const folder of FOLDERS) {
      const archive = await runtime.exportFolder(from, folder);
      if (!archive) continue;
      const wanted = folder === "home" && !sessions ? withoutSessions(archive) : archive;
      try {
        await runtime.importFolder(to, folder, wanted);
      } finally {
        wanted.destroy();
        archive.destroy();
      }
    }
  }

  /**
   * Copies an agent's files, as they are at one moment, into a new sandbox for `adopt` to give to an agent.
   * The agent is stored last, so a crash leaves only a stray sandbox, which the reconciler removes.
   */
  return async <Result>(
    source: Agent,
    { sessions }: { sessions: boolean },
    adopt: (sandboxId: string) => Promise<Result>,
  ): Promise<Result> => {
    const sandboxId = newSandboxId();
    reconciler.unborn.add(sandboxId);
    try {
      await turns.take(source.id, () =>
        whileFrozen(db, runtime, source, () => copyFolders(source.sandboxId, sandboxId, sessions)),
      );
      return await adopt(sandboxId);
    } finally {
      reconciler.unborn.delete(sandboxId);
      reconciler.settleSoon(source.id);
      if (!(await agentIdOfSandbox(db, sandboxId))) await runtime.remove(sandboxId);
    }
  };
}
