import { existsSync, lstatSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { places } from "../places.ts";
import type { Variables } from "./script.ts";

const inHome = (path: string) => join(places.home, path);

const PNPM = ".local/share/pnpm";
const COREPACK = ".local/share/corepack";
/** Where global installs put their programs. They go before the system's. */
const PROGRAMS = [".local/bin", COREPACK, `${PNPM}/bin`, PNPM, ".cargo/bin", "go/bin", ".bun/bin", ".deno/bin"];

/** A login shell takes a new PATH from /etc/profile, and then reads the first of these that is there. */
const PROFILES = [".bash_profile", ".bash_login", ".profile"];
// biome-ignore lint/suspicious/noTemplateCurlyInString: the shell fills it in
const KEEP_PATH = 'PATH="${HANGAR_PATH:+$HANGAR_PATH:}$PATH"\n';

/** Has global installs go to the home folder, which can be written and is kept. Returns the variables for that. */
export function prepareHome(): Variables {
  for (const step of [keepPathAtLogin, giveGitAName, linkCorepack]) {
    try {
      step();
    } catch {
      // The home folder is the agent's. Whatever it has done there must not keep it from starting.
    }
  }
  const PATH = [...PROGRAMS.map(inHome), process.env.PATH].join(":");
  return {
    PATH,
    HANGAR_PATH: PATH,
    NPM_CONFIG_PREFIX: inHome(".local"),
    PYTHONUSERBASE: inHome(".local"),
    PNPM_HOME: inHome(PNPM),
    // The images of Rust and Go point these at the read-only root.
    CARGO_HOME: inHome(".cargo"),
    GOPATH: inHome("go"),
    // Java asks the list of users, and not $HOME, where ~/.m2 and ~/.gradle are.
    JAVA_TOOL_OPTIONS: `-Duser.home="${places.home}"`,
  };
}

function keepPathAtLogin() {
  if (!existsSync(inHome(".profile"))) writeFileSync(inHome(".profile"), "");
  for (const profile of PROFILES.map(inHome)) {
    if (!lstatSync(profile, { throwIfNoEntry: false })?.isFile()) continue;
    const content = readFileSync(profile);
    if (!content.includes(KEEP_PATH)) writeFileSync(profile, Buffer.concat([Buffer.from(KEEP_PATH), content]));
  }
}

/** Git would ask who is there. Any other config of the user or the repository goes before this file. */
function giveGitAName() {
  mkdirSync(inHome(".config/git"), { recursive: true });
  writeFileSync(inHome(".config/git/config"), "[user]\n\tname = Hangar\n\temail = hangar@localhost\n", { flag: "wx" });
}

/** `corepack enable` puts yarn and pnpm beside the first corepack on the PATH. */
function linkCorepack() {
  const [original, link] = [join(dirname(process.execPath), "corepack"), inHome(`${COREPACK}/corepack`)];
  rmSync(link, { force: true });
  if (!existsSync(original)) return;
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(original, link);
}
