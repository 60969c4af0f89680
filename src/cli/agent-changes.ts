import { Option } from "commander";
import type { Agent, AgentChanges } from "../client/index.ts";
import { SetupError } from "../platform/errors.ts";
import { readInput } from "./input.ts";
import {
  addName,
  addVariable,
  type BudgetChoices,
  budgetChanges,
  changedBudgetOptions,
  json,
  labelOption,
  type Pairs,
  positiveNumber,
} from "./values.ts";

export interface ChangeChoices extends BudgetChoices {
  name?: string;
  model?: string;
  fallbackModel?: string | false;
  hiddenPrompt?: string | false;
  permissions?: AgentChanges["permissions"];
  network?: Agent["network"]["mode"];
  allow?: string[];
  env?: Pairs;
  removeEnv?: string[];
  label?: Pairs;
  removeLabel?: string[];
  timeZone?: string | false;
  memory?: number;
  cpus?: number;
  sleep?: boolean;
}

export const changeOptions = () => [
  new Option("--name <name>", "a new name"),
  labelOption("add or replace a label; repeat it for more"),
  new Option("--remove-label <key>", "remove a label").argParser(addName),
  new Option("--model <id>", "the model"),
  new Option("--fallback-model <id>", "takes over a run when the model is down"),
  new Option("--no-fallback-model", "go back to the server's"),
  new Option("--hidden-prompt <file>", "a file with its instructions; - is stdin"),
  new Option("--no-hidden-prompt", "remove its instructions"),
  new Option("--permissions <json>", 'all of its rules, such as {"bash":"ask"}').argParser(json),
  new Option("--network <mode>", "what it may reach").choices(["public", "allowlist", "none", "direct"]),
  new Option("--allow <host>", "a host of its whole allowlist; repeat it for more").argParser(addName),
  new Option("--env <NAME=value>", "add or replace a plain variable; repeat it for more").argParser(addVariable),
  new Option("--remove-env <NAME>", "remove a variable").argParser(addName),
  new Option("--time-zone <zone>", "such as Europe/Paris"),
  new Option("--no-time-zone", "go back to the organization's"),
  new Option("--memory <MB>", "its memory").argParser(positiveNumber),
  new Option("--cpus <number>", "its CPUs").argParser(positiveNumber),
  new Option("--sleep", "let it sleep while idle"),
  new Option("--no-sleep", "keep it awake"),
  ...changedBudgetOptions(),
];

const orDefault = <Value>(given: Value | false) => (given === false ? null : given);

function merged(what: string, present: Pairs, added?: Pairs, removed?: string[]): Pairs | undefined {
  if (!added && !removed) return undefined;
  const missing = removed?.find((key) => !Object.hasOwn(present, key));
  if (missing !== undefined) throw new SetupError(`The agent has no ${what} "${missing}".`);
  const kept = Object.entries(present).filter(([key]) => !removed?.includes(key));
  return { ...Object.fromEntries(kept), ...added };
}

function networkOf({ network, allow }: ChangeChoices): AgentChanges["network"] {
  if (!allow) return network && { mode: network };
  if (network && network !== "allowlist") throw new SetupError("--allow is for --network allowlist.");
  return { mode: "allowlist", allow };
}

function resourcesOf({ resources }: Agent, { memory, cpus }: ChangeChoices): AgentChanges["resources"] {
  if (memory === undefined && cpus === undefined) return undefined;
  return { memoryMb: memory ?? resources.memoryMb, cpus: cpus ?? resources.cpus };
}

const readText = async (file: string) => Buffer.from(await readInput(file)).toString();

export async function changesFor(agent: Agent, choices: ChangeChoices): Promise<AgentChanges> {
  const { name, model, permissions, sleep, hiddenPrompt } = choices;
  const changes = {
    name,
    model,
    permissions,
    sleep,
    fallbackModel: orDefault(choices.fallbackModel),
    timeZone: orDefault(choices.timeZone),
    hiddenPrompt: hiddenPrompt ? await readText(hiddenPrompt) : orDefault(hiddenPrompt),
    labels: merged("label", agent.labels, choices.label, choices.removeLabel),
    env: merged("variable", agent.env, choices.env, choices.removeEnv),
    network: networkOf(choices),
    resources: resourcesOf(agent, choices),
    ...budgetChanges(choices),
  };
  return requireSome(changes);
}

export function requireSome<Changes extends object>(changes: Changes): Changes {
  if (Object.values(changes).some((value) => value !== undefined)) return changes;
  throw new SetupError("Name something to change. --help lists what can be.");
}
