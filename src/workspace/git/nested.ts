/*
 * Git takes any folder with a `.git` in it for a submodule, and records a bare link in place of its files. Scaffolders
 * leave such folders. These shell functions tell them from real submodules. `$base` is the commit that was cloned.
 */
export const NESTED_REPOSITORIES = `
base=$(git rev-parse -q --verify refs/hangar/base || true)

# Reads the records of ls-files or ls-tree, and prints the paths of the links.
links() { grep -a --null-data '^160000 ' | while IFS= read -r -d '' record; do printf '%s\\0' "\${record#*$'\\t'}"; done; }

# Whether a link to the folder $1 would lose its files. The other arguments say which .gitmodules counts.
is_stray() {
  if git config "\${@:2}" --fixed-value --get-regexp '^submodule\\..*\\.path$' "$1" >/dev/null 2>&1; then return 1; fi
  if [ -n "$base" ] && git --literal-pathspecs ls-tree "$base" -- "$1" | grep -q '^160000 '; then return 1; fi
  [ ! -d "$1" ] || [ -n "$(ls -A -- "$1")" ]
}

# Git looks into a folder in which the index has an entry. This one names no file, so git drops it again.
open_folder() {
  git update-index --add --replace --cacheinfo 100644 "$(git hash-object -w --stdin </dev/null)" "$1/.hangar-opened"
}

# Has git take each stray repository for a plain folder, at any depth. Its own .git stays as it is.
open_nested() {
  local path opened=yes
  git ls-files -z --stage | links | while IFS= read -r -d '' path; do
    if is_stray "$path" -f .gitmodules; then git update-index --force-remove -- "$path"; fi
  done
  while [ -n "$opened" ]; do
    opened=$(git ls-files -z --others --exclude-standard | grep -a --null-data '/$' | while IFS= read -r -d '' path; do
      if is_stray "\${path%/}" -f .gitmodules && open_folder "\${path%/}"; then echo yes; fi
    done)
  done
}

# Prints the stray links that HEAD holds, one to a line.
committed_strays() {
  git ls-tree -r -z HEAD | links | while IFS= read -r -d '' path; do
    if is_stray "$path" --blob HEAD:.gitmodules; then printf '%s\\n' "$path"; fi
  done
}
`;
