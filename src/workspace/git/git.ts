import type { Actor } from "../../accounts/access.ts";
import { audit } from "../../accounts/audit.ts";
import type { Agent } from "../../agents/store.ts";
import { createTurns } from "../../platform/concurrency.ts";
import { HangarError, invalid } from "../../platform/errors.ts";
import type { Outbound } from "../../platform/outbound.ts";
import type { Platform } from "../../platform/platform.ts";
import type { ProcessRequest } from "../../sandbox/link/processes.ts";
import type { Commands } from "../commands.ts";
import { collect } from "../processes.ts";
import { readDiff } from "./diff.ts";
import { forgeOf, type Proposal } from "./forges.ts";
import type { Remote } from "./remote.ts";
import { credentialOf, reasonOf } from "./repository.ts";
import * as scripts from "./scripts.ts";

interface Parts extends Pick<Platform, "db" | "vault"> {
  outbound: Outbound;
  commands: Pick<Commands, "run">;
  remote: Pick<Remote, "whilePushing">;
}

const GIT_MS = 600_000;
const MAX_OUTPUT = 4_000_000;

export interface Push {
  branch: string;
  force: boolean;
}

/** From the agent's changes to a pull request. */
export function createGit({ db, vault, outbound, commands, remote }: Parts) {
  const turns = createTurns();

  async function git(agent: Agent, verb: string, request: ProcessRequest) {
    const outcome = await commands.run(agent, request, GIT_MS, ({ output }) => collect(output(), MAX_OUTPUT, "start"));
    if (outcome.exitCode === 0) return outcome;
    if (outcome.exitCode === scripts.NO_REPOSITORY)
      throw invalid("no_repository", "/workspace is not a git repository.");
    if (outcome.exitCode === scripts.NESTED_REPOSITORY) throw nestedRepositories(outcome.stdout);
    if (outcome.exitCode === null) throw new HangarError(504, "timed_out", `The ${verb} took over ${GIT_MS / 1000} s.`);
    throw invalid(`${verb}_failed`, `The ${verb} failed: ${reasonOf(outcome.stderr, agent.options.repository)}`);
  }

  async function push(actor: Actor, agent: Agent, { branch, force }: Push) {
    repositoryOf(agent);
    const pushing = () => git(agent, "push", scripts.push(branch, force));
    const commit = (await turns.take(agent.id, () => remote.whilePushing(agent, branch, pushing))).stdout.trim();
    await audit(db, actor, "agent.pushed", agent.id, { name: agent.name, branch, force });
    return { branch, commit };
  }

  return {
    push,

    async diff(agent: Agent, against: "base" | "head") {
      const { stdout, truncated } = await git(agent, "diff", scripts.diff(against));
      return readDiff(stdout, truncated);
    },

    /** Commits every change. Null if there was none. */
    async commit(agent: Agent, commit: scripts.Commit): Promise<string | null> {
      return (await turns.take(agent.id, () => git(agent, "commit", scripts.commit(commit)))).stdout.trim() || null;
    },

    async openPullRequest(actor: Actor, agent: Agent, proposal: Proposal & Push) {
      const repository = repositoryOf(agent);
      const forge = forgeOf(outbound, repository, (await credentialOf({ db, vault }, agent, repository))?.value);
      const base = proposal.base ?? agent.baseBranch ?? (await forge.defaultBranch());
      // Or the push would land the change unreviewed.
      if (base === proposal.branch) throw invalid("invalid_branch", `branch must differ from the base, ${base}.`);
      return { ...(await push(actor, agent, proposal)), base, ...(await forge.propose({ ...proposal, base })) };
    },
  };
}

const nestedRepositories = (folders: string) =>
  invalid(
    "nested_repository",
    `The last commit has a bare link in place of the files of ${folders.slice(0, 2000).replaceAll("\n", ", ")}, ` +
      "which had a .git of its own. Call commit, which adds the files, or make it a submodule.",
  );

function repositoryOf({ options: { repository } }: Agent) {
  if (!repository) throw invalid("no_repository", "This agent was created without a repository.");
  return repository;
}
