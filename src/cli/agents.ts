import type { Command } from "commander";
import type { Agent } from "../client/index.ts";
import { type ChangeChoices, changeOptions, changesFor } from "./agent-changes.ts";
import { createAgent, newAgentOptions, withOptions } from "./new-agent.ts";
import { columns, during, megabytes, show } from "./output.ts";
import { connect, type Remote, remoteCommand, withAgent } from "./remote.ts";
import { describeBudget, labelOption } from "./values.ts";

const TRANSITIONS = [
  ["start", "Starting", "start a stopped agent"],
  ["stop", "Stopping", "stop an agent, keeping its files and history"],
  ["restart", "Restarting", "restart an agent, which also gives it changed secrets"],
] as const;

function stateOf({ status, waiting, busy, sleeping }: Agent): string {
  if (status !== "RUNNING") return status.toLowerCase();
  if (busy) return waiting ? "waiting" : "busy";
  return sleeping ? "asleep" : "idle";
}

const describe = (agent: Agent) =>
  columns([
    ["Id", agent.agentId],
    ["Name", agent.name],
    ["State", stateOf(agent) + (agent.error ? `: ${agent.error}` : "")],
    ...(agent.restartPending ? [["Pending", "a restart, for a changed setting"]] : []),
    ...Object.entries(agent.labels).map((label) => ["Label", label.join(":")]),
    ["Model", agent.model],
    ...(agent.fallbackModel ? [["Fallback", agent.fallbackModel]] : []),
    ["Spent", describeBudget(agent)],
    ["Permissions", JSON.stringify(agent.permissions)],
    ["Network", [agent.network.mode, ...(agent.network.allow ?? [])].join(" ")],
    ["Size", `${agent.resources.memoryMb} MB, ${agent.resources.cpus} CPUs${agent.sleep ? "" : ", always awake"}`],
    ["Time zone", agent.timeZone],
    ...Object.entries(agent.env).map(([name, value]) => ["Variable", `${name}=${value}`]),
    ["Files", megabytes(agent.diskBytes)],
    ["Created", agent.createdAt],
    ["Page", agent.url],
    ...agent.sessions.map(({ id, title }) => ["Session", `${id}  ${title}`]),
  ]);

export function addAgentCommands(program: Command): void {
  const agents = program
    .command("agents")
    .description("list, create, change, stop and delete agents; each goes by id or name");

  remoteCommand(agents, "list", "list agents, newest first")
    .option("--name <name>", "only those with this name")
    .addOption(labelOption("only those with this label; repeat it for more"))
    .action(async (options) => {
      const all = await connect(options).agents.list({ name: options.name, labels: options.label });
      const rows = all.map((agent) => [agent.agentId, stateOf(agent), agent.model, agent.name]);
      show(options, all, columns([["ID", "STATE", "MODEL", "NAME"], ...rows]));
    });

  withOptions(remoteCommand(agents, "create <name>", "create an agent, and print its id"), newAgentOptions()).action(
    async (name, options) => {
      const agent = await createAgent(connect(options), name, options);
      show(options, agent, agent.agentId);
    },
  );

  remoteCommand(agents, "show <agent>", "show an agent's state, page and sessions").action(
    withAgent(async (hangar, agentId, options: Remote) => {
      const agent = await hangar.agents.get(agentId);
      show(options, agent, describe(agent));
    }),
  );

  withOptions(remoteCommand(agents, "update <agent>", "change an agent's settings"), changeOptions()).action(
    withAgent(async (hangar, agentId, options: Remote & ChangeChoices) => {
      const changes = await changesFor(await hangar.agents.get(agentId), options);
      const agent = await during("Changing", hangar.agents.update(agentId, changes));
      show(options, agent, describe(agent));
    }),
  );

  for (const [verb, doing, description] of TRANSITIONS) {
    remoteCommand(agents, `${verb} <agent>`, description).action(
      withAgent(async (hangar, agentId, options: Remote) => {
        const reply = await during<{ agentId: string; status: string }>(doing, hangar.agents[verb](agentId));
        show(options, reply, `${reply.agentId} is ${reply.status.toLowerCase()}.`);
      }),
    );
  }

  remoteCommand(agents, "delete <agent>", "delete an agent, with its files and history").action(
    withAgent(async (hangar, agentId, options: Remote) => {
      show(options, await during("Deleting", hangar.agents.delete(agentId)), `Deleted ${agentId}.`);
    }),
  );

  remoteCommand(program, "logs <agent>", "print the end of an agent's container log")
    .option("-n, --lines <number>", "how many lines, up to 5000", "200")
    .action(
      withAgent(async (hangar, agentId, options: Remote & { lines: string }) => {
        const logs = await hangar.agents.logs(agentId, { lines: Number(options.lines) });
        show(options, { agentId, logs }, logs);
      }),
    );
}
