import { open, readdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { places } from "./places.ts";

/* What a repository may tell the agent. Both kinds are only text for the model: nothing here can change a setting. */

const INSTRUCTIONS = ["AGENTS.md", "CLAUDE.md", ".claude/CLAUDE.md"].map((name) => join(places.workspace, name));

const SKILL_FOLDERS = [".claude/skills", ".agents/skills", ".opencode/skills", ".opencode/skill"];
const SKILL_FILE = "SKILL.md";
const MAX_SUBFOLDERS = 100;
const MAX_SKILLS = 200;
const MAX_FOLDERS_PER_SKILL = 1000;

const statOf = (path: string) => stat(path).catch(() => undefined);

/** Of the instruction files that exist, only the first counts. Those that do not yet are listed, to count once they do. */
export async function instructionFiles(): Promise<string[]> {
  const stats = await Promise.all(INSTRUCTIONS.map(statOf));
  const [, ...overruled] = INSTRUCTIONS.filter((_, index) => stats[index]?.isFile());
  return INSTRUCTIONS.filter((path) => !overruled.includes(path));
}

export interface Skills {
  /** Each holds a skill, or a group of them. */
  folders: string[];
  /** Changes whenever one of their SKILL.md files does. */
  version: string;
  /** Why each of the others was left out. */
  faults: string[];
}

/** The skills of the workspace, of the repositories cloned into it, and of the agent's home folder. */
export async function findSkills(): Promise<Skills> {
  const clones = (await entriesOf(places.workspace)).filter((entry) => entry.isDirectory()).slice(0, MAX_SUBFOLDERS);
  const bases = [places.workspace, ...clones.map(({ name }) => join(places.workspace, name)), places.home];
  const roots = bases.flatMap((base) => SKILL_FOLDERS.map((name) => join(base, name)));
  const candidates = (await Promise.all(roots.map(subfoldersOf))).flat();

  const skills: Skills = { folders: [], version: "", faults: [] };
  if (candidates.length > MAX_SKILLS) skills.faults.push(`Only the first ${MAX_SKILLS} skills are read.`);
  for (const folder of candidates.slice(0, MAX_SKILLS)) {
    try {
      const versions = await Promise.all((await skillFilesIn(folder)).map(versionOf));
      if (versions.length > 0) skills.folders.push(folder);
      skills.version += versions.join();
    } catch (error) {
      skills.faults.push(`The skill in ${folder} is left out: ${(error as Error).message}`);
    }
  }
  return skills;
}

async function entriesOf(folder: string) {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  return entries.filter(({ name }) => !name.startsWith(".")).sort((a, b) => a.name.localeCompare(b.name));
}

/** Links count, since skills are often shared by them. */
async function subfoldersOf(folder: string): Promise<string[]> {
  const paths = (await entriesOf(folder)).filter((entry) => !entry.isFile()).map(({ name }) => join(folder, name));
  const stats = await Promise.all(paths.map(statOf));
  return paths.filter((_, index) => stats[index]?.isDirectory());
}

async function skillFilesIn(root: string): Promise<string[]> {
  const folders = [root];
  const files: string[] = [];
  for (const folder of folders) {
    if (folders.length > MAX_FOLDERS_PER_SKILL) throw new Error(`it has more than ${MAX_FOLDERS_PER_SKILL} folders.`);
    if (await statOf(join(folder, SKILL_FILE))) files.push(join(folder, SKILL_FILE));
    folders.push(...(await subfoldersOf(folder)));
  }
  return files;
}

/** Front matter can name a language, as in `---js`, and a harness's parser would run it. */
async function versionOf(path: string): Promise<string> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error(`${basename(path)} is not a file.`);
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(64), 0, 64, 0).finally(() => file.close());
  if (!/^\uFEFF?---[ \t]*\r?\n/.test(buffer.toString()))
    throw new Error(`${basename(path)} must begin with a line of three hyphens, and then YAML.`);
  return `${path} ${stats.size} ${stats.ctimeMs}`;
}
