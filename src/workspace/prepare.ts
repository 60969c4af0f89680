import type { Connection } from "../agents/connection.ts";
import { withLog } from "../agents/failures.ts";
import { type Agent, markCloned, markPrepared } from "../agents/store.ts";
import { repeat } from "../platform/concurrency.ts";
import { invalid } from "../platform/errors.ts";
import type { Platform } from "../platform/platform.ts";
import type { ProcessRequest } from "../sandbox/link/processes.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import { reasonOf } from "./git/repository.ts";
import { clone } from "./git/scripts.ts";
import { collect, startProcess, within } from "./processes.ts";

interface Parts extends Pick<Platform, "db" | "settings"> {
  runtime: Pick<Runtime, "diskBytes">;
}

const LOG_LENGTH = 2000;

/**
 * Clones a new agent's repository and runs its setup command. Each step is struck off once it is done, so after a
 * crash or a restart only the rest is tried again.
 */
export function createPreparer({ db, settings, runtime }: Parts) {
  const { HANGAR_SETUP_SECONDS: seconds, HANGAR_AGENT_DISK_MB: diskMb } = settings;

  return async (agent: Agent, connection: Connection, unwanted: AbortSignal): Promise<void> => {
    const { repository, setup } = agent.options;

    /** The usual check of disks sees only agents that are RUNNING. */
    async function run(request: ProcessRequest) {
      const full = new AbortController();
      const measure = async () => (await runtime.diskBytes(agent.sandboxId)) > diskMb * 2 ** 20 && full.abort();
      const stopMeasuring = repeat(settings.HANGAR_DISK_CHECK_SECONDS * 1000, measure, () => {});
      const outcome = await within(seconds * 1000, AbortSignal.any([unwanted, full.signal]), async (signal) =>
        collect((await startProcess(connection, request, signal)).output(), LOG_LENGTH, "end"),
      ).finally(stopMeasuring);
      const limit = full.signal.aborted ? `wrote more than ${diskMb} MB` : `took more than ${seconds} s`;
      return { ...outcome, limit: outcome.exitCode === null ? limit : undefined };
    }

    if (agent.pending === "clone" && repository) {
      const { exitCode, stdout, stderr, limit } = await run(clone(repository));
      if (limit) throw invalid("clone_failed", `The clone ${limit}.`);
      if (exitCode !== 0) throw invalid("clone_failed", `The clone failed: ${reasonOf(stderr, repository)}`);
      await markCloned(db, agent.id, stdout.trim() || null);
    }
    if (setup) {
      // On its first line, so that bash's line numbers still hold.
      const { exitCode, stdout, limit } = await run({ script: `exec 2>&1; ${setup.replaceAll("\r\n", "\n")}` });
      const cause = `The setup command ${limit ?? `ended with code ${exitCode}`}.`;
      if (exitCode !== 0) throw invalid("setup_failed", withLog(cause, stdout.trim()));
    }
    await markPrepared(db, agent.id);
  };
}
