import { type Command, InvalidArgumentError, Option } from "commander";
import { type Agent, ApiError, type Client } from "../client/index.ts";
import { SetupError } from "../platform/errors.ts";
import { during } from "./output.ts";

export interface AgentChoices {
  model?: string;
  fallbackModel?: string;
  scope?: string;
  budget?: number;
  ask?: boolean;
  repo?: string;
  ref?: string;
  repoSecret?: string;
  setup?: string;
  env?: Record<string, string>;
  timeZone?: string;
}

function dollars(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError("Give a number of US dollars, such as 2.50.");
  return Number(text);
}

function addVariable(text: string, earlier?: Record<string, string>): Record<string, string> {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Give a name and a value, such as NODE_ENV=production.");
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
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
  new Option("--budget <dollars>", "the most that it may spend").argParser(dollars),
  new Option("--ask", "have it ask before each shell command, edit and fetch"),
];

export function withOptions(command: Command, options: Option[]): Command {
  for (const option of options) command.addOption(option);
  return command;
}

export async function createAgent(hangar: Client, name: string, choices: AgentChoices) {
  const { model, scope, budget: budgetUsd, repo: url, ref, repoSecret: secret, setup, env, timeZone } = choices;
  if (url === undefined && (ref ?? secret) !== undefined) throw new SetupError("--ref and --repo-secret need --repo.");
  const repository = url === undefined ? undefined : { url, ref, secret };
  const permissions = choices.ask ? ({ bash: "ask", edit: "ask", webfetch: "ask" } as const) : undefined;
  const created = hangar.agents.create({
    name,
    model,
    fallbackModel: choices.fallbackModel,
    scope,
    budgetUsd,
    permissions,
    repository,
    setup,
    env,
    timeZone,
  });
  return during(
    "Starting an agent",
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
