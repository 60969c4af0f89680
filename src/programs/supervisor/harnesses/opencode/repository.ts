import { join } from "node:path";
import type { Config } from "@opencode-ai/sdk/v2";
import { places } from "../../places.ts";
import { findSkills, instructionFiles } from "../../repository-files.ts";

export const HIDDEN_PROMPT_FILE = join(places.run, "instructions.md");

/**
 * The part of OpenCode's config that follows the workspace. It rereads instructions for each model call, and skills
 * only when its instance restarts, so `version` says when that is due.
 */
export async function repositoryConfig(say: (text: string) => void): Promise<{ config: Config; version: string }> {
  const { folders, version, faults } = await findSkills();
  for (const fault of faults) say(`supervisor: ${fault}\n`);
  // OpenCode would fill in a name such as `{env:X}`, wherever it stands in its config.
  const paths = folders.filter((folder) => !folder.includes("{"));
  return { config: { instructions: [HIDDEN_PROMPT_FILE, ...(await instructionFiles())], skills: { paths } }, version };
}
