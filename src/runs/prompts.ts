import type { Agents } from "../agents/agents.ts";
import { asItsSandboxKnowsIt } from "../agents/outdated.ts";
import type { Agent } from "../agents/store.ts";
import type { Platform } from "../platform/platform.ts";
import type { Feature, Prompt } from "../sandbox/link/protocol.ts";
import { isRetold } from "./histories.ts";
import { promptOf } from "./messages.ts";
import { requestForResult } from "./results/result.ts";
import { attachmentsOf, type Run } from "./store.ts";
import { recap } from "./transfer.ts";

interface Dependencies extends Pick<Platform, "db" | "settings"> {
  agents: Pick<Agents, "modelOf">;
}

const CANNOT: Record<Feature, string> = {
  files: "take files with a message",
  chosenModel: "use another model for one message",
  rounds: "have the model reply again, to correct its result or to hear a steering message",
  steer: "be steered",
  forget: "forget a deleted session",
};

export const tooOldFor = (feature: Feature) =>
  `This agent's sandbox is older than the server, and cannot ${CANNOT[feature]}. Restart the agent.`;

/** An older supervisor would ignore these fields, and the run would seem to have obeyed them. */
export function featuresNeededBy({ round, files, chosenModel }: Prompt): Feature[] {
  const needed: Feature[] = [];
  if (round) needed.push("rounds");
  if (files) needed.push("files");
  if (chosenModel) needed.push("chosenModel");
  return needed;
}

/** What the supervisor is given for a run's present round. */
export async function promptFor({ db, settings, agents }: Dependencies, stored: Agent, run: Run): Promise<Prompt> {
  const agent = asItsSandboxKnowsIt(stored);
  const model = run.model ?? agent.model;
  const everyRound = {
    sessionId: run.sessionId,
    variant: agent.options.effort,
    model: await agents.modelOf(agent),
    chosenModel: model === agent.model ? undefined : await agents.modelOf({ ...agent, model }),
    retrySeconds: settings.HANGAR_MODEL_RETRY_SECONDS,
  };
  if (run.followUp !== null) return { ...everyRound, round: run.round, text: run.followUp };

  // Only these can have sessions that began in another sandbox.
  const mayNotHaveHeard = (agent.options.persona || agent.options.forkOf) && !isRetold(run.context);
  const context = [
    mayNotHaveHeard ? await recap(db, run) : undefined,
    run.context,
    run.outputSchema === null ? undefined : requestForResult(run.outputSchema),
  ].join("");
  return { ...everyRound, ...attachmentsOf(run), text: await promptOf(db, run), context: context || undefined };
}
