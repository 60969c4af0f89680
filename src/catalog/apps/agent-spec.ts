import { chooseScope } from "../../accounts/secrets/scopes.ts";
import type { NewAgent } from "../../agents/lifecycle.ts";
import type { Database } from "../../platform/database.ts";
import { sha256 } from "../../platform/ids.ts";
import { chooseModel, type ModelList } from "./model-choice.ts";
import type { Persona } from "./personas.ts";

/** All of a persona that is fixed when a sandbox starts. The gateway applies the rest, run by run. */
export interface AgentSpec {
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

export async function agentSpecOf(
  { db, models }: { db: Database; models: ModelList },
  persona: Persona,
): Promise<AgentSpec> {
  const { organizationId, definition } = persona.app;
  const fixed = {
    model: await chooseModel(models, organizationId, persona.model),
    scopeId: await chooseScope(db, organizationId, { scope: persona.settings?.scope }),
    hiddenPrompt: PROMPT_SLOT,
    options: { ...optionsFor(persona), ...(persona.workspace === "none" && WITHOUT_WORKSPACE) },
  };
  return { persona, agent: { name: definition.name, ...fixed }, fingerprint: sha256(JSON.stringify(fixed)) };
}
