export type Variables = Record<string, string>;

/** What has tools take their defaults, or fail at once, where they would wait for a person. */
const UNATTENDED: Variables = {
  CI: "true",
  TERM: "dumb",
  PAGER: "cat",
  GIT_PAGER: "cat",
  EDITOR: "true",
  VISUAL: "true",
  GIT_EDITOR: "true",
  GIT_TERMINAL_PROMPT: "0",
  GCM_INTERACTIVE: "never",
  GH_PROMPT_DISABLED: "1",
  DEBIAN_FRONTEND: "noninteractive",
  npm_config_yes: "true",
  COREPACK_ENABLE_DOWNLOAD_PROMPT: "0",
  // In CI, Yarn would refuse to update the lock file after an agent has edited package.json.
  YARN_ENABLE_IMMUTABLE_INSTALLS: "false",
  PIP_NO_INPUT: "1",
  PYTHONUNBUFFERED: "1",
  POETRY_NO_INTERACTION: "1",
  CONDA_ALWAYS_YES: "true",
  COMPOSER_NO_INTERACTION: "1",
  MAVEN_ARGS: "--batch-mode",
  TF_INPUT: "0",
};

/** These hold lists of options, so one value adds to another. */
const OPTION_LISTS = ["NODE_OPTIONS", "JAVA_TOOL_OPTIONS"];

/**
 * Bash remembers where it found a command, so after `npm i -g npm` the same script would run the old one again.
 * With that switched off `hash -r` fails, and Python's `activate` ends on it: hence the function.
 */
const NO_HASHING = 'set +h; hash() { (set -h; builtin hash "$@"); }';

/** Where two have the same name, the later one counts. */
export function merged(...layers: Variables[]): Variables {
  const all = new Map<string, string>();
  for (const [name, value] of layers.flatMap((layer) => Object.entries(layer))) {
    const earlier = OPTION_LISTS.includes(name) && all.get(name);
    all.set(name, earlier ? `${earlier} ${value}` : value);
  }
  return Object.fromEntries(all);
}

const quote = (value: string) => `'${value.replaceAll("'", `'\\''`)}'`;

const exported = (variables: Variables) =>
  Object.entries(variables).map(([name, value]) => `export ${name}=${quote(value)}`);

/** What a command's bash reads first. Only a person's shell has a terminal for its input. */
export function shellScript(variables: Variables, unwanted: string[]): string {
  return [
    // Once is enough: read again by a nested script, this would undo what its caller had set.
    `unset BASH_ENV ${unwanted.join(" ")}`,
    "if [ -t 0 ]; then",
    ...exported({ PROMPT_COMMAND: "hash -r" }),
    "else",
    NO_HASHING,
    ...exported(UNATTENDED),
    "fi",
    ...exported(variables),
    "",
  ].join("\n");
}
