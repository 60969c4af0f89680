import { type Command, Option } from "commander";
import { type Agent, ApiError, type Client } from "../client/index.ts";
import { SetupError } from "../platform/errors.ts";
import { during } from "./output.ts";
import { addVariable, type BudgetPeriod, budgetOptions, labelOption, type Pairs } from "./values.ts";

export interface AgentChoices {
  model?: string;
  fallbackModel?: string;
  scope?: string;
  budget?: number;
  budgetPeriod?: BudgetPeriod;
  label?: Pairs;
  ask?: boolean;
  repo?: string;
  ref?: string;
  repoSecret?: string;
  setup?: string;
  env?: Pairs;
  timeZone?: string;
}

export const newAgentOptions = () => [
  new Option("--repo <url>", "a repository to clone first"),
  new Option("--ref <ref>", "its branch, tag or commit"),
  new Option("--repo-secret <key>", "the secret that holds its token"),
  new Option("--setup <command>", "a bash command to run once, after the clone"),
  new Option("--env <NAME=value>", "a plain variable for its commands; repeat it for more").argParser(addVariable),
  new Option("--time-zone <zone>", "such as Europe/Paris (default: the organization's)"),
  new Option("--model <id>", "the model (default: the organization's)"),
  new Option("--fallback-model <id>", "takes over a run when the model is down"),
  new Option("--scope <name>", "the scope whose secrets it gets"),
  ...budgetOptions(),
  labelOption("a name of your own to find it by; repeat it for more"),
  new Option("--ask", "have it ask before each shell command, edit and fetch"),
];

export function withOptions(command: Command, options: Option[]): Command {
  for (const option of options) command.addOption(option);
  return command;
}

/** What create and fork both take. */
export function settingsFor(choices: AgentChoices) {
  const { model, scope, budget: budgetUsd, repo: url, ref, repoSecret: secret, setup, env, timeZone } = choices;
  if (url === undefined && (ref ?? secret) !== undefined) throw new SetupError("--ref and --repo-secret need --repo.");
  const repository = url === undefined ? undefined : { url, ref, secret };
  const permissions = choices.ask ? ({ bash: "ask", edit: "ask", webfetch: "ask" } as const) : undefined;
  return {
    model,
    fallbackModel: choices.fallbackModel,
    scope,
    budgetUsd,
    budgetPeriod: choices.budgetPeriod,
    labels: choices.label,
    permissions,
    repository,
    setup,
    env,
    timeZone,
  };
}

export const createAgent = async (hangar: Client, name: string, choices: AgentChoices) =>
  awaitAgent(hangar, "Starting an agent", hangar.agents.create({ name, ...settingsFor(choices) }));

export function awaitAgent(hangar: Client, doing: string, created: Promise<Agent>): Promise<Agent> {
  return during(
    doing,
    created.then((agent) => whenReady(hangar, agent)),
  ).catch(async (error) => {
    // A failed clone or setup leaves an agent, whose name would stand in the way of the next try.
    const left = error instanceof ApiError && error.body.agentId;
    if (typeof left === "string") await hangar.agents.delete(left);
    throw error;
  });
}

/** A long clone or setup outlasts the request that began it. */
async function whenReady(hangar: Client, agent: Agent): Promise<Agent> {
  const { agentId } = agent;
  if (agent.status !== "PROVISIONING") return agent;
  for await (const { type, data } of hangar.agents.events(agentId)) {
    if (type !== "agent.status" || data.status === "PROVISIONING") continue;
    if (data.status === "RUNNING") break;
    throw new ApiError(400, "start_failed", data.error ?? "The agent was stopped.", { agentId });
  }
  return hangar.agents.get(agentId);
}
