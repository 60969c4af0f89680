import { chooseScope } from "../../accounts/secrets/scopes.ts";
import type { NewAgent } from "../../agents/lifecycle.ts";
import { sha256 } from "../../platform/ids.ts";
import type { Platform } from "../../platform/platform.ts";
import { chooseModel, type ModelList } from "./model-choice.ts";
import type { Persona } from "./personas.ts";

/** All of a persona that is fixed when a sandbox starts. The gateway applies the rest, run by run. */
export interface Outfit {
  persona: Persona;
  agent: NewAgent;
  fingerprint: string;
}

/** What the sandbox has in place of the persona's prompt. The gateway fills it in. */
export const PROMPT_SLOT = "[[hangar:persona]]";

const EFFORTS = { quick: "low", balanced: "medium", deep: "high" } as const;

const WITHOUT_WORKSPACE = {
  permissions: { "*": "deny", "hangar_*": "allow", question: "allow" },
  network: { mode: "none" },
} as const;

/** The options that give any agent a persona. */
export const optionsFor = ({ id, settings }: Persona) => ({
  persona: id,
  scopedSecretsOnly: true,
  ...(settings?.llmThinkingMode && { effort: EFFORTS[settings.llmThinkingMode] }),
});

export async function outfitOf(parts: Platform & { models: ModelList }, persona: Persona): Promise<Outfit> {
  const { organizationId, definition } = persona.app;
  const fixed = {
    model: await chooseModel(parts.models, organizationId, persona.model),
    scopeId: await chooseScope(parts.db, organizationId, { scope: persona.settings?.scope }),
    hiddenPrompt: PROMPT_SLOT,
    options: { ...optionsFor(persona), ...(persona.workspace === "none" && WITHOUT_WORKSPACE) },
  };
  return { persona, agent: { name: definition.name, ...fixed }, fingerprint: sha256(JSON.stringify(fixed)) };
}
