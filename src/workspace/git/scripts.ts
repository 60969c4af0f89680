import type { Repository } from "../../agents/options.ts";
import { type ProcessRequest, REPOSITORY_URL } from "../../sandbox/link/processes.ts";
import { NESTED_REPOSITORIES } from "./nested.ts";

/* What git is told to do in a sandbox. A caller's text reaches these scripts only as an argument or as input. */

/** The exit code for a workspace that is no repository. */
export const NO_REPOSITORY = 90;
/** The exit code of a push that would hold a bare link in place of a folder. It prints those folders. */
export const NESTED_REPOSITORY = 91;

/** An empty answer to git's question for a password has it report a failed login. The agent's hooks are not run. */
const PRELUDE = `set -e
export LC_ALL=C GIT_TERMINAL_PROMPT=0 GIT_ASKPASS=true
git() { command git -c core.hooksPath=/dev/null -c core.fsmonitor=false -c core.quotePath=false "$@"; }
has() { git rev-parse -q --verify "$1^{commit}" >/dev/null; }
`;

const inRepository = (script: string) =>
  `${PRELUDE}[ -e .git ] || exit ${NO_REPOSITORY}\n${NESTED_REPOSITORIES}${script}`;

/** Not `git clone`, which takes no commit as a ref, and cannot be repeated. Prints the branch, if the ref is one. */
export const clone = ({ ref = "" }: Repository): ProcessRequest => ({
  args: [REPOSITORY_URL, ref],
  script: `${PRELUDE}
rm -rf .git
git init -q -b main
git remote add origin "$1"
git config user.name Hangar
git config user.email hangar@localhost
git fetch -q --tags origin
ref=\${2#refs/heads/}
if [ -z "$ref" ] || [ "$ref" = HEAD ]; then
  [ -n "$(git for-each-ref --count=1 refs/remotes)" ] || exit 0
  git remote set-head origin --auto >/dev/null
  ref=$(git symbolic-ref refs/remotes/origin/HEAD)
  ref=\${ref#refs/remotes/origin/}
fi
if has "refs/remotes/origin/$ref"; then
  git checkout -q -f -B "$ref" --track "refs/remotes/origin/$ref" >&2
  git symbolic-ref refs/hangar/base "refs/remotes/origin/$ref"
  printf %s "$ref"
else
  has "$ref" || { git fetch -q origin "$ref"; ref=FETCH_HEAD; }
  git checkout -q -f --detach "$ref" -- >&2
  git update-ref refs/hangar/base HEAD
fi
[ -e uploads ] || { mkdir -p .git/info; echo /uploads/ >>.git/info/exclude; }`,
});

/**
 * Works in a git folder of its own. That leaves the agent's index alone, and keeps a mere reader from setting off a
 * command that the agent has put in git's config.
 */
export const diff = (against: "base" | "head"): ProcessRequest => ({
  args: [against],
  script: inRepository(`
from=$(git rev-parse -q --verify HEAD || git hash-object -t tree /dev/null)
if [ "$1" = base ] && has refs/hangar/base && has HEAD; then
  from=$(git merge-base refs/hangar/base HEAD || git rev-parse refs/hangar/base)
fi
own=$(mktemp -d)
trap 'rm -rf "$own"' EXIT
objects=$(git rev-parse --git-path objects) index=$(git rev-parse --git-path index) info=$(git rev-parse --git-path info)
export GIT_CONFIG_GLOBAL=/dev/null
git init -q --bare --template= "$own"
[ ! -e "$index" ] || cp -p "$index" "$own/index"
export GIT_DIR=$own GIT_WORK_TREE=$PWD GIT_ALTERNATE_OBJECT_DIRECTORIES=$objects
git config core.excludesFile "$info/exclude"
open_nested
git ls-files -z --others --exclude-standard >"$own/new"
git --literal-pathspecs add -f -N --ignore-errors --pathspec-from-file="$own/new" --pathspec-file-nul 2>/dev/null || true
git diff -z --raw --numstat --patch -M --ignore-submodules=dirty "$from" --`),
});

export interface Commit {
  message: string;
  author?: { name: string; email: string } | undefined;
}

/** Prints the commit, or nothing if there was nothing to commit. */
export const commit = ({
  message,
  author = { name: "Hangar", email: "hangar@localhost" },
}: Commit): ProcessRequest => ({
  args: [author.name, author.email],
  stdin: message,
  script: inRepository(`
open_nested
git add -A
! git diff --cached --quiet || exit 0
git -c user.name="$1" -c user.email="$2" commit -q -F - >&2
git rev-parse HEAD`),
});

/** Prints the commit. */
export const push = (branch: string, force: boolean): ProcessRequest => ({
  args: [`${force ? "+" : ""}HEAD:refs/heads/${branch}`],
  script: inRepository(`
strays=$(! has HEAD || committed_strays)
[ -z "$strays" ] || { printf %s "$strays"; exit ${NESTED_REPOSITORY}; }
git push -q --no-follow-tags --recurse-submodules=check origin "$1" >&2
git rev-parse HEAD`),
});
